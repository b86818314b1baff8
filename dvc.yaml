# The paper's experiment. `dvc repro` runs it; the other tracks are in pipelines/.
# Outputs persist, so that a stage keeps what it finished before it was stopped.
stages:
  patterns:
    cmd: groovebench stage patterns paper
    deps:
      - groovebench/sources
      - groovebench/dataset
      - groovebench/tracks/paper.py
    params: [groove, paper.patterns]
    outs:
      - work/paper/patterns: &kept {persist: true, cache: false}

  render: &render
    matrix:
      part: [train, validation]
    cmd: groovebench stage render paper ${item.part}
    deps:
      - work/paper/patterns
      - soundfonts.yaml
      - groovebench/synthesis
      - groovebench/dataset
      - groovebench/tracks/paper.py
    params: [paper.kits, paper.silence_seed, paper.models]
    outs:
      - work/paper/data/${item.part}: *kept

  render_scales:
    <<: *render
    matrix:
      part: [test]
    params: [paper.kits, paper.silence_seed, paper.scales]

  # One stage for all models and seeds, which then train side by side.
  train:
    cmd: groovebench stage train paper
    deps:
      - work/paper/data/train
      - work/paper/data/validation
      - groovebench/models
      - groovebench/training
    params: [paper.models, paper.seeds, paper.training, paper.epochs_for, paper.learning_rate_for]
    outs:
      - work/paper/models: {persist: true}

  evaluate:
    cmd: groovebench stage evaluate paper
    deps:
      - work/paper/models
      - work/paper/data
      - groovebench/decoding
      - groovebench/evaluation
    params: [paper.models, paper.seeds, paper.trackers, paper.decoding]
    outs:
      - work/paper/scores: {persist: true}

  report:
    cmd: groovebench stage report paper
    deps:
      - work/paper/scores
      - groovebench/report/tempo_plots.py
      - groovebench/report/model_plots.py
      - groovebench/pipeline/figures.py
    params: [paper.models, paper.seeds, paper.trackers]
    outs:
      - results/paper/summary.csv: *kept
      - results/paper/by_seed.csv: *kept
      - results/paper/by_scale.csv: *kept
      - results/paper/f1_by_scale.png: *kept
      - results/paper/f1_by_tempo.png: *kept
      - results/paper/scaling_tensor.png: *kept
      - results/paper/patterns.png: *kept
      - results/paper/clip.png: *kept
      - results/records/paper: *kept
    metrics:
      - results/paper/metrics.json: *kept

plots:
  - results/paper/by_scale.csv:
      template: scatter
      x: scale
      y: f1
  - results/paper/f1_by_scale.png
  - results/paper/f1_by_tempo.png
