# The paper's experiment. `dvc repro` runs it; the other tracks are in pipelines/.
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC caches the weights and scores
# alone, in a folder that nothing else writes to, since its checkout deletes what it does not know.
stages:
  inputs:
    cmd: python -m groovebench stage inputs paper
    always_changed: true
    params: [groove, paper]
    outs:
      - work/paper/inputs: &kept {persist: true, cache: false}

  patterns:
    cmd: python -m groovebench stage patterns paper
    deps:
      - work/paper/inputs/patterns
    outs:
      - work/paper/patterns: *kept

  render:
    matrix:
      split: [train, validation, test]
    cmd: python -m groovebench stage render paper ${item.split}
    deps:
      - work/paper/inputs/render
      - work/paper/patterns
      - soundfonts.yaml
    outs:
      - work/paper/data/${item.split}: *kept

  # One stage for all models and seeds, which then train side by side.
  train:
    cmd: python -m groovebench stage train paper --runs work/paper/dvc
    deps:
      - work/paper/inputs/train
      - work/paper/data/train
      - work/paper/data/validation
    outs:
      - work/paper/dvc/models: {persist: true}

  evaluate:
    cmd: python -m groovebench stage evaluate paper --runs work/paper/dvc
    deps:
      - work/paper/inputs/evaluate
      - work/paper/dvc/models
      - work/paper/data
    outs:
      - work/paper/dvc/scores: {persist: true}

  report:
    cmd: python -m groovebench stage report paper --runs work/paper/dvc
    deps:
      - work/paper/inputs/report
      - work/paper/dvc/scores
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
      template: pipelines/by_model.json
      x: scale
      y: f1
  - results/paper/f1_by_scale.png
  - results/paper/f1_by_tempo.png
