# Training the packaged tracker: dvc repro pipelines/tracker/dvc.yaml
# The stage `inputs` writes a digest of the code and settings behind each of the others.
# Outputs persist, so that a stopped stage keeps what it finished. DVC does not cache them, since
# its checkout would delete what you have added to their folders.
stages:
  inputs:
    wdir: ../..
    cmd: python -m groovebench stage inputs packaged
    always_changed: true
    params: [groove, packaged]
    outs:
      - work/packaged/inputs: &kept {persist: true, cache: false}

  patterns:
    wdir: ../..
    cmd: python -m groovebench stage patterns packaged
    deps:
      - work/packaged/inputs/patterns
    outs:
      - work/packaged/patterns: *kept

  render:
    wdir: ../..
    matrix:
      part: [train, validation]
    cmd: python -m groovebench stage render packaged ${item.part}
    deps:
      - work/packaged/inputs/render
      - work/packaged/patterns
      - soundfonts.yaml
    outs:
      - work/packaged/data/${item.part}: *kept

  package:
    wdir: ../..
    cmd: python -m groovebench stage package
    deps:
      - work/packaged/inputs/package
      - work/packaged/data/train
      - work/packaged/data/validation
    outs:
      - work/packaged/models: *kept
      - work/packaged/weights/model.safetensors: *kept
      - work/packaged/weights/commercial.safetensors: *kept
