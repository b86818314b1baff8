# The `unseen`, `drift` and `metres` tracks: dvc repro pipelines/unseen/dvc.yaml
# Outputs persist, so that a stage keeps what it finished before it was stopped.
vars:
  - ../../params.yaml
stages:
  patterns:
    wdir: ../..
    cmd: groovebench stage patterns unseen
    deps:
      - groovebench/sources
      - groovebench/dataset
      - groovebench/tracks/unseen.py
    params: [groove, unseen.folds, unseen.patterns]
    outs:
      - work/unseen/patterns: &kept {persist: true, cache: false}

  render: &render
    wdir: ../..
    matrix:
      part: [train, validation, drift, metres]
    cmd: groovebench stage render unseen ${item.part}
    deps:
      - work/unseen/patterns
      - soundfonts.yaml
      - groovebench/synthesis
      - groovebench/dataset
      - groovebench/tracks
    params: [unseen.kits, unseen.extra_kits]
    outs:
      - work/unseen/data/${item.part}: *kept

  render_scales:
    <<: *render
    matrix:
      part: [test]
    params: [unseen.kits, unseen.extra_kits, unseen.scales]

  # One stage for all models and seeds, which then train side by side.
  train:
    wdir: ../..
    cmd: groovebench stage train unseen
    deps:
      - work/unseen/data/train
      - work/unseen/data/validation
      - groovebench/models
      - groovebench/training
    params: [unseen.models, unseen.seeds, unseen.once, unseen.training, unseen.epochs_for,
      unseen.learning_rates, unseen.learning_rate_for]
    outs:
      - work/unseen/models: {persist: true}

  evaluate:
    wdir: ../..
    cmd: groovebench stage evaluate unseen
    deps:
      - work/unseen/models
      - work/unseen/data
      - groovebench/decoding
      - groovebench/evaluation
    params: [unseen.models, unseen.seeds, unseen.once, unseen.trackers, unseen.decoding]
    outs:
      - work/unseen/scores: {persist: true}

  report:
    wdir: ../..
    cmd: groovebench stage report unseen
    deps:
      - work/unseen/scores
      - groovebench/report/tempo_plots.py
      - groovebench/pipeline/figures.py
    params: [unseen.models, unseen.seeds, unseen.once, unseen.trackers]
    outs:
      - results/unseen/summary.csv: *kept
      - results/unseen/by_seed.csv: *kept
      - results/unseen/by_scale.csv: *kept
      - results/unseen/f1_by_scale.png: *kept
      - results/unseen/f1_by_tempo.png: *kept
      - results/records/unseen: *kept
      - results/records/drift: *kept
      - results/records/metres: *kept
      - results/failures: *kept
    metrics:
      - results/unseen/metrics.json: *kept

plots:
  - ../../results/unseen/by_scale.csv:
      template: scatter
      x: scale
      y: f1
  - ../../results/unseen/f1_by_scale.png
  - ../../results/unseen/f1_by_tempo.png
