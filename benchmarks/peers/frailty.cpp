// The peer for frailty.py: Gompertz mortality with body mass and gamma frailty, as a TMB user
// would write it. What animals share is worked out once, and frailty is summed over fixed nodes.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_IVECTOR(reached);    // age at the last sighting
  DATA_IVECTOR(oldest);     // age on the last occasion
  DATA_VECTOR(resightings);
  DATA_VECTOR(mass);
  DATA_VECTOR(score);       // Gauss-Hermite nodes and weights for a standard normal
  DATA_VECTOR(weight);
  PARAMETER(log_initial);
  PARAMETER(rate);
  PARAMETER(effect);
  PARAMETER(logit_detection);
  PARAMETER(log_variance);

  const int ages = oldest.maxCoeff();
  vector<Type> hazard(ages), summed(ages + 1), frailty(score.size());
  summed(0) = 0;
  for (int age = 0; age < ages; age++) {
    hazard(age) = exp(log_initial + rate * age) * (exp(rate) - 1) / rate;
    summed(age + 1) = summed(age) + hazard(age);
  }
  Type variance = exp(log_variance), p = invlogit(logit_detection), missed = 1 - p;
  for (int k = 0; k < score.size(); k++)
    frailty(k) = qgamma(pnorm(score(k)), 1 / variance, variance);

  Type total = 0, log_seen = log(p), log_missed = log(missed);
  for (int i = 0; i < mass.size(); i++) {
    Type own = exp(effect * mass(i)), chance = 0;
    for (int k = 0; k < score.size(); k++) {
      Type times = -own * frailty(k), never_again = 1;
      for (int age = oldest(i) - 1; age >= reached(i); age--)
        never_again = 1 - exp(times * hazard(age)) * (1 - missed * never_again);
      chance += weight(k) * exp(times * summed(reached(i))) * never_again;
    }
    total -= log(chance) + resightings(i) * log_seen + (reached(i) - resightings(i)) * log_missed;
  }
  return total;
}
