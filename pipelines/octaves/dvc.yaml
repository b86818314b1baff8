# The `octaves` track: dvc repro pipelines/octaves/dvc.yaml
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC caches the weights and scores
# alone, in a folder that nothing else writes to, since its checkout deletes what it does not know.
stages:
  inputs:
    wdir: ../..
    cmd: python -m groovebench stage inputs octaves
    always_changed: true
    params: [groove, octaves]
    outs:
      - work/octaves/inputs: &kept {persist: true, cache: false}

  patterns:
    wdir: ../..
    cmd: python -m groovebench stage patterns octaves
    deps:
      - work/octaves/inputs/patterns
    outs:
      - work/octaves/patterns: *kept

  render:
    wdir: ../..
    matrix:
      split: [train, validation, test]
    cmd: python -m groovebench stage render octaves ${item.split}
    deps:
      - work/octaves/inputs/render
      - work/octaves/patterns
      - soundfonts.yaml
    outs:
      - work/octaves/data/${item.split}: *kept

  # One stage for all models and seeds, which then train side by side.
  train:
    wdir: ../..
    cmd: python -m groovebench stage train octaves --runs work/octaves/dvc
    deps:
      - work/octaves/inputs/train
      - work/octaves/data/train
      - work/octaves/data/validation
    outs:
      - work/octaves/dvc/models: {persist: true}

  evaluate:
    wdir: ../..
    cmd: python -m groovebench stage evaluate octaves --runs work/octaves/dvc
    deps:
      - work/octaves/inputs/evaluate
      - work/octaves/dvc/models
      - work/octaves/data
    outs:
      - work/octaves/dvc/scores: {persist: true}

  report:
    wdir: ../..
    cmd: python -m groovebench stage report octaves --runs work/octaves/dvc
    deps:
      - work/octaves/inputs/report
      - work/octaves/dvc/scores
    outs:
      - results/octaves/summary.csv: *kept
      - results/octaves/by_seed.csv: *kept
      - results/octaves/by_bpm.csv: *kept
      - results/octaves/f1_by_bpm.png: *kept
      - results/records/octaves: *kept
    metrics:
      - results/octaves/metrics.json: *kept

plots:
  - ../../results/octaves/by_bpm.csv:
      template: pipelines/by_model.json
      x: bpm
      y: f1
  - ../../results/octaves/f1_by_bpm.png
