# The experiment on real music: dvc repro pipelines/music/dvc.yaml
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC caches the weights and scores
# alone, in a folder that nothing else writes to, since its checkout deletes what it does not know.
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
      split: [train, validation, test]
    cmd: python -m groovebench stage render music ${item.split}
    deps:
      - work/music/inputs/render
      - work/music/patterns
      - soundfonts.yaml
    outs:
      - work/music/data/${item.split}: *kept

  # One stage for all models and seeds, which then train side by side.
  train:
    wdir: ../..
    cmd: python -m groovebench stage train music --runs work/music/dvc
    deps:
      - work/music/inputs/train
      - work/music/data/train
      - work/music/data/validation
    outs:
      - work/music/dvc/models: {persist: true}

  evaluate:
    wdir: ../..
    cmd: python -m groovebench stage evaluate music --runs work/music/dvc
    deps:
      - work/music/inputs/evaluate
      - work/music/dvc/models
      - work/music/data
    outs:
      - work/music/dvc/scores: {persist: true}

  report:
    wdir: ../..
    cmd: python -m groovebench stage report music --runs work/music/dvc
    deps:
      - work/music/inputs/report
      - work/music/dvc/scores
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

plots:
  - ../../results/music/f1.png
  - ../../results/music/breakdown.png
