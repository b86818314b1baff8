# The experiment on real music: dvc repro pipelines/music/dvc.yaml
# Outputs persist, so that a stage keeps what it finished before it was stopped.
vars:
  - ../../params.yaml
stages:
  patterns:
    wdir: ../..
    cmd: groovebench stage patterns music
    deps:
      - groovebench/sources
      - groovebench/dataset
      - groovebench/synthesis
      - groovebench/tracks/gtzan.py
    params: [groove, music.patterns]
    outs:
      - work/music/patterns: &kept {persist: true, cache: false}

  render:
    wdir: ../..
    matrix:
      part: [train, validation, test]
    cmd: groovebench stage render music ${item.part}
    deps:
      - work/music/patterns
      - soundfonts.yaml
      - groovebench/synthesis
      - groovebench/dataset
      - groovebench/tracks/gtzan.py
    outs:
      - work/music/data/${item.part}: *kept

  # One stage for all models and seeds, which then train side by side.
  train:
    wdir: ../..
    cmd: groovebench stage train music
    deps:
      - work/music/data/train
      - work/music/data/validation
      - groovebench/models
      - groovebench/training
    params: [music.models, music.seeds, music.once, music.training, music.epochs_for,
      music.learning_rate_for, music.vary_timbre_for]
    outs:
      - work/music/models: {persist: true}

  evaluate:
    wdir: ../..
    cmd: groovebench stage evaluate music
    deps:
      - work/music/models
      - work/music/data
      - groovebench/decoding
      - groovebench/evaluation
    params: [music.models, music.seeds, music.once, music.trackers, music.decoding]
    outs:
      - work/music/scores: {persist: true}

  report:
    wdir: ../..
    cmd: groovebench stage report music
    deps:
      - work/music/scores
      - groovebench/report/music_plots.py
      - groovebench/pipeline/figures.py
    params: [music.models, music.seeds, music.once, music.trackers]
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

  # The packaged tracker alone: dvc repro pipelines/music/dvc.yaml:package
  package_patterns:
    wdir: ../..
    cmd: groovebench stage patterns packaged
    deps:
      - groovebench/sources
      - groovebench/dataset
      - groovebench/synthesis
      - groovebench/tracks/gtzan.py
      - groovebench/tracks/packaged_songs.py
    params: [groove, packaged.patterns]
    outs:
      - work/packaged/patterns: *kept

  package_render:
    wdir: ../..
    matrix:
      part: [train, validation]
    cmd: groovebench stage render packaged ${item.part}
    deps:
      - work/packaged/patterns
      - soundfonts.yaml
      - groovebench/synthesis
      - groovebench/dataset
      - groovebench/tracks/packaged_songs.py
    params: [packaged.drum_kits]
    outs:
      - work/packaged/data/${item.part}: *kept

  package:
    wdir: ../..
    cmd: groovebench stage package
    deps:
      - work/packaged/data/train
      - work/packaged/data/validation
      - groovebench/dataset/note_labels.py
      - groovebench/models
      - groovebench/training
      - groovebench/decoding
      - groovebench/evaluation/tuning.py
      - groovebench/pipeline/package.py
    params: [packaged.editions, packaged.seeds, packaged.training, packaged.bar_training,
      packaged.note_training, packaged.decoding, packaged.following]
    outs:
      - work/packaged/models: *kept
      - work/packaged/weights/model.safetensors: {persist: true}
      - work/packaged/weights/commercial.safetensors: {persist: true}

plots:
  - ../../results/music/f1.png
  - ../../results/music/breakdown.png
