# The `unseen`, `drift` and `metres` tracks: dvc repro pipelines/unseen/dvc.yaml
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC caches the weights and scores
# alone, in a folder that nothing else writes to, since its checkout deletes what it does not know.
stages:
  inputs:
    wdir: ../..
    cmd: python -m groovebench stage inputs unseen
    always_changed: true
    params: [groove, unseen]
    outs:
      - work/unseen/inputs: &kept {persist: true, cache: false}

  patterns:
    wdir: ../..
    cmd: python -m groovebench stage patterns unseen
    deps:
      - work/unseen/inputs/patterns
    outs:
      - work/unseen/patterns: *kept

  render:
    wdir: ../..
    matrix:
      split: [train, validation, test, drift, metres]
    cmd: python -m groovebench stage render unseen ${item.split}
    deps:
      - work/unseen/inputs/render
      - work/unseen/patterns
      - soundfonts.yaml
    outs:
      - work/unseen/data/${item.split}: *kept

  # One stage for all models and seeds, which then train side by side.
  train:
    wdir: ../..
    cmd: python -m groovebench stage train unseen --runs work/unseen/dvc
    deps:
      - work/unseen/inputs/train
      - work/unseen/data/train
      - work/unseen/data/validation
    outs:
      - work/unseen/dvc/models: {persist: true}

  evaluate:
    wdir: ../..
    cmd: python -m groovebench stage evaluate unseen --runs work/unseen/dvc
    deps:
      - work/unseen/inputs/evaluate
      - work/unseen/dvc/models
      - work/unseen/data
    outs:
      - work/unseen/dvc/scores: {persist: true}

  report:
    wdir: ../..
    cmd: python -m groovebench stage report unseen --runs work/unseen/dvc
    deps:
      - work/unseen/inputs/report
      - work/unseen/dvc/scores
    outs:
      - results/unseen/summary.csv: *kept
      - results/unseen/by_seed.csv: *kept
      - results/unseen/by_scale.csv: *kept
      - results/unseen/f1_by_scale.png: *kept
      - results/unseen/f1_by_tempo.png: *kept
      - results/records/unseen: *kept
      - results/records/drift: *kept
      - results/records/metres: *kept
    metrics:
      - results/unseen/metrics.json: *kept

plots:
  - ../../results/unseen/by_scale.csv:
      template: pipelines/by_model.json
      x: scale
      y: f1
  - ../../results/unseen/f1_by_scale.png
  - ../../results/unseen/f1_by_tempo.png
