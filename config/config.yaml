# yaml-language-server: $schema=config.schema.json
# The example review. data/README.md gives the sources of the data; docs/config.md explains the keys.
title: The worked examples of four papers on meta-analysis
datasets:
  # Berkey, Hoaglin, Mosteller and Colditz 1995: random-effects regression
  bcg:
    title: BCG vaccine and tuberculosis
    data: data/bcg.csv
    measure: RR
    variance: smoothed
    efficacy: true
    calibrate: true
    figures: {arms: [Vaccinated, Unvaccinated], favours: [Favours vaccine, Favours no vaccine]}
    models:
      pooled: {method: random, tau2: EB, test: berkey}
      latitude:
        method: random
        tau2: EB
        test: berkey
        moderators: [latitude]
        center: true
        predict: [{latitude: 20}, {latitude: 45}]
        permutations: 1000

  # Greenland and Longnecker 1992: trends from summarised dose-response data
  alcohol_rohan:
    title: Alcohol and breast cancer in one study
    data: data/alcohol_rohan.csv
    measure: OR
    dose_label: Alcohol
    dose_unit: g/day
    doses: [2, 6, 11]
    models:
      trend: {method: trend, tau2: none}
  alcohol_slopes:
    title: Alcohol and breast cancer, for each gram a day
    data: data/alcohol_slopes.csv
    measure: RR
    figures: {kinds: [forest, funnel], arms: [Higher intake, lower intake]}

  # Bagos and Nikolopoulos 2009: mixed-effects Poisson regression
  asthma:
    title: Asthma education and emergency visits
    data: data/asthma_er_visits.csv
    measure: IRR
    better: lower
    figures: {kinds: [forest], arms: [Education, Control]}
    models:
      bivariate: {method: glmm, structure: bivariate}
      fixed_study: {method: glmm, structure: fixed_study, coding: zero_one}
      random: {method: random}
  ibuprofen:
    title: Ibuprofen and relief of pain
    data: data/ibuprofen.csv
    measure: RR
    better: higher
    figures: {kinds: [forest, labbe], arms: [Ibuprofen, Placebo]}
    # No models are named, so the defaults apply.

  # Carlin 1992: Bayesian meta-analysis of 2×2 tables
  beta_blockers:
    title: Beta-blockers and death after myocardial infarction
    data: data/beta_blockers.csv
    measure: PETO
    better: lower
    figures:
      arms: [Beta-blocker, Control]
      kinds: [forest, trace, posterior, shrinkage]
      posterior_studies: [Trial 2, Trial 7, Trial 14, Trial 18]
    models:
      bayes: {method: bayes, tau_prior: uniform_tau2}
      peto: {method: peto}
  lung_cancer:
    title: Smoking and lung cancer
    data: data/smoking_lung_cancer.csv
    measure: OR
    figures: {kinds: [forest, weighted_normal, shrinkage]}
    models:
      normal: {method: bayes, tau_prior: uniform_tau2}
      long_tailed: {method: bayes, tau_prior: uniform_tau2, study_distribution: {student_t: 4}}

  # The papers print no table of these kinds, so these data are simulated.
  simulated_doses:
    title: Simulated dose-response studies
    data: data/simulated_doses.csv
    measure: RR
    dose_unit: g/day
    increment: 10
    figures: {kinds: [dose_curve, dose_studies, dose_slopes]}
  simulated_multi_arm:
    title: Simulated trials with several doses and one control
    data: data/simulated_multi_arm.csv
    measure: OR
    dependence: shared_control
    figures: {kinds: [forest]}
  simulated_prevalence:
    title: Simulated prevalence studies
    data: data/simulated_prevalence.csv
    measure: PROPORTION
    figures: {kinds: [forest]}
