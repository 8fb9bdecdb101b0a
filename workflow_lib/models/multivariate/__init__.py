"""The multivariate normal model, y ~ N(Xβ, V + Σⱼ ψⱼGⱼ), for many analyses at once.

V is the known sampling covariance, and each Gⱼ is a known pattern of random effects. All have the same diagonal blocks,
so the work grows in step with the number of blocks. A structure says which ψ are allowed.

    likelihood   the deviance and its derivatives in ψ
    structures   nested levels; unstructured, exchangeable and autoregressive outcomes
    search       the global maximum, by `climbing` from several starts
    profile      profile-likelihood intervals
    fit          these together, in the data's units
    coding       from labels to the design
    tables       the output that every use of the model has

`levels`, `outcomes` and `models.network` turn evidence into this model, as `models.dependent` does for clusters.
"""
