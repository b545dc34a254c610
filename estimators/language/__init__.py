"""How a model is stated: options, formulas, links, and the predictors made of them."""
