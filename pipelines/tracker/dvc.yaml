# Training the packaged tracker: dvc repro pipelines/tracker/dvc.yaml
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC caches the weights and scores
# alone, in a folder that nothing else writes to, since its checkout deletes what it does not know.
stages:
  inputs:
    wdir: ../..
    cmd: python -m pipelines.tracker inputs
    always_changed: true
    params: [groove, packaged]
    outs:
      - work/packaged/inputs: &kept {persist: true, cache: false}

  patterns:
    wdir: ../..
    cmd: python -m pipelines.tracker patterns
    deps:
      - work/packaged/inputs/patterns
    outs:
      - work/packaged/patterns: *kept

  render:
    wdir: ../..
    matrix:
      split: [train, validation]
    cmd: python -m pipelines.tracker render ${item.split}
    deps:
      - work/packaged/inputs/render
      - work/packaged/patterns
      - soundfonts.yaml
    outs:
      - work/packaged/data/${item.split}: *kept

  package:
    wdir: ../..
    cmd: python -m pipelines.tracker package
    deps:
      - work/packaged/inputs/package
      - work/packaged/data/train
      - work/packaged/data/validation
    outs:
      - work/packaged/dvc/models: {persist: true}
      - work/packaged/dvc/weights: {persist: true}
