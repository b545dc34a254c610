// The peer for benchmarks/multievent.py: the 11-state model as a TMB user would write it.
// One forward pass for each distinct history, with matrices built once for each age and year.
// TMB leaves multiplications by a constant zero off its tape, so it gains from sparsity too.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_IMATRIX(history);  // 0 not seen, 1 and 2 the kinds of sighting
  DATA_IVECTOR(first);
  DATA_VECTOR(count);
  PARAMETER_VECTOR(mortality);  // intercept, age, second class
  PARAMETER_VECTOR(detection);  // intercept, each later year, second class
  PARAMETER_VECTOR(share);      // survival, detection, emigration: of the first class
  PARAMETER_VECTOR(leave);      // intercept, second class
  PARAMETER(back);
  PARAMETER_VECTOR(redraw);     // detection, emigration: of the first class
  PARAMETER_VECTOR(kind);       // intercept, second class

  // States 0 to 7 are 4 * survival + 2 * detection + emigration; 8 and 9 away; 10 dead.
  const int T = history.cols(), N = 11;
  auto pick = [](Type line, int second) { return invlogit(second ? -line : line); };
  vector<matrix<Type> > step(T - 1), shown(T);
  matrix<Type> entry(N, 3);
  entry.setZero();
  for (int t = 0; t < T; t++) {
    shown(t) = matrix<Type>(N, 3);
    shown(t).setZero();
    for (int s = 8; s < N; s++) shown(t)(s, 0) = 1;
    for (int s = 0; s < 8; s++) {
      int d = s / 2 % 2;
      Type p = invlogit(detection(0) + (t > 1 ? detection(t - 1) : Type(0)) + d * detection(T - 1));
      Type confirmed = invlogit(kind(0) + d * kind(1));
      Type marked = pick(share(0), s / 4) * pick(share(1), d) * pick(share(2), s % 2);
      shown(t)(s, 0) = 1 - p;
      shown(t)(s, 1) = p * confirmed;
      shown(t)(s, 2) = p * (1 - confirmed);
      entry(s, 1) = marked * confirmed;
      entry(s, 2) = marked * (1 - confirmed);
    }
  }
  for (int age = 0; age < T - 1; age++) {
    matrix<Type> m(N, N);
    m.setZero();
    m(10, 10) = 1;
    for (int s = 0; s < 8; s++) {
      int away = 8 + s / 4;
      Type die = 1 - exp(-exp(mortality(0) + age * mortality(1) + (s / 4) * mortality(2)));
      Type go = invlogit(leave(0) + (s % 2) * leave(1));
      m(s, s) = (1 - die) * (1 - go);
      m(s, away) = (1 - die) * go;
      m(away, s) = (1 - die) * invlogit(back) * pick(redraw(0), s / 2 % 2) * pick(redraw(1), s % 2);
      m(away, away) = (1 - die) * (1 - invlogit(back));
      m(s, 10) = m(away, 10) = die;
    }
    step(age) = m;
  }

  Type total = 0;
  for (int i = 0; i < history.rows(); i++) {
    matrix<Type> alpha = entry.col(history(i, first(i))).transpose();
    for (int t = first(i) + 1; t < T; t++) {
      alpha = alpha * step(t - 1 - first(i));
      for (int s = 0; s < N; s++) alpha(0, s) *= shown(t)(s, history(i, t));
    }
    total -= count(i) * log(alpha.sum());
  }
  return total;
}
