"""What an estimator promises, what it returns, and what is done with its fits."""
