# The experiment on real music: dvc repro pipelines/music/dvc.yaml:report
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC does not cache them, since
# its checkout would delete what you have added to their folders.
stages:
  inputs:
    wdir: ../..
    cmd: python -m groovebench stage inputs music
    always_changed: true
    params: [groove, music]
    outs:
      - work/music/inputs: &kept {persist: true, cache: false}

  patterns:
    wdir: ../..
    cmd: python -m groovebench stage patterns music
    deps:
      - work/music/inputs/patterns
    outs:
      - work/music/patterns: *kept

  render:
    wdir: ../..
    matrix:
      part: [train, validation, test]
    cmd: python -m groovebench stage render music ${item.part}
    deps:
      - work/music/inputs/render
      - work/music/patterns
      - soundfonts.yaml
    outs:
      - work/music/data/${item.part}: *kept

  # One stage for all models and seeds, which then train side by side.
  train:
    wdir: ../..
    cmd: python -m groovebench stage train music
    deps:
      - work/music/inputs/train
      - work/music/data/train
      - work/music/data/validation
    outs:
      - work/music/models: *kept

  evaluate:
    wdir: ../..
    cmd: python -m groovebench stage evaluate music
    deps:
      - work/music/inputs/evaluate
      - work/music/models
      - work/music/data
    outs:
      - work/music/scores: *kept

  report:
    wdir: ../..
    cmd: python -m groovebench stage report music
    deps:
      - work/music/inputs/report
      - work/music/scores
    outs:
      - results/music/summary.csv: *kept
      - results/music/by_seed.csv: *kept
      - results/music/paired.csv: *kept
      - results/music/by_genre.csv: *kept
      - results/music/by_tempo.csv: *kept
      - results/music/f1.png: *kept
      - results/music/breakdown.png: *kept
      - results/records/gtzan: *kept
    metrics:
      - results/music/metrics.json: *kept

  # Another name for the last stage of pipelines/tracker/dvc.yaml.
  package:
    wdir: ../..
    cmd: echo The weights are in work/packaged/weights
    deps:
      - work/packaged/weights

plots:
  - ../../results/music/f1.png
  - ../../results/music/breakdown.png
