# Settings of the experiments. docs/reference.md describes each key.
# Each track's file in groovebench/tracks/ holds the settings under which an entry is ranked.
version: 1

# The Groove MIDI Dataset as a folder or zip. With null it is downloaded into GROOVEBENCH_DATA.
groove: null

paper:
  patterns: {bars: 4, seed: 0}
  silence_seed: 0
  kits: []  # empty: all of soundfonts.yaml
  scales: 27
  models: [inv, noinv, noinv_aug]
  seeds: [0, 1, 2]
  trackers: [first_onset]
  training:
    epochs: 30
    steps_per_epoch: 100
    batch_size: 8
    window_s: 11.2
    learning_rate: 0.002
    plateau_epochs: 2
    stop_epochs: 5
  # One rule for all: about the same CPU time. A step of inv costs five of noinv.
  epochs_for: {inv: 6}
  learning_rate_for: {}
  vary_timbre_for: [inv_plus]  # if you add it to the models
  decoding:
    sigmas: [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9, 100, 300, 1000, 3000]
    tempo_penalties: [10, 30, 100, 300]

unseen: &unseen
  folds: 4
  patterns: {train: 3200, validation: 400, test: 3, seed: 0}
  kits: []
  extra_kits: [audiophob, bja-pacific, colombo, forzee, millo-2, millo-3]
  scales: 27
  models:
    [inv_dense, inv_onsets, inv_plus, noinv_plus, tcn, transformer, inv, noinv, noinv_aug,
     inv_plus_all, noinv_plus_all, tcn_all, transformer_all, noinv_all]
  seeds: [0]  # each seed is a run for each fold
  once: []
  trackers: [first_onset, chance, madmom]
  training:
    epochs: 5
    steps_per_epoch: 200
    batch_size: 8
    window_s: 11.2
    learning_rate: 0.003  # of --quick, which does not search
    plateau_epochs: 1
    stop_epochs: 5
    vary_timbre: true
  learning_rates: [0.001, 0.003, 0.01]
  epochs_for: {}
  learning_rate_for: {}
  decoding:
    sigmas: [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9]
    tempo_penalties: [30, 100, 300]

# As unseen, but scale i is the absolute tempo 100 * 2^(i/13) BPM.
octaves:
  <<: *unseen
  models: [inv_dense, inv_onsets, inv]
  seeds: [0, 1, 2]
  once:  # with seed 0 alone
    [inv_plus, noinv_plus, tcn, transformer, noinv,
     inv_dense_all, inv_onsets_all, inv_plus_all, transformer_all]
  decoding:
    lengths_per_octave: 160
    sigmas: [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9, 100]
    tempo_penalties: [3, 30, 300, 3000, 30000, 100000, 300000]  # the last three allow no change

music:
  patterns:
    train: [songs]
    validation: [gtzan]
    test: [gtzan]
    song_folders: [rwc, midi]  # in GROOVEBENCH_DATA
    excerpts: 4000
    held_out_excerpts: 120
    excerpt_s: 14
    seed: 0
  models: [inv, noinv]
  seeds: [0, 1, 2]
  once: [inv_dense, inv_plus, tcn, transformer]
  trackers: [madmom]
  training:
    epochs: 100
    steps_per_epoch: 100
    batch_size: 8
    window_s: 11.2
    learning_rate: 0.001  # at 0.003 the larger inv never leaves a constant answer
    plateau_epochs: 3
    stop_epochs: 9
  epochs_for: {inv_dense: 16, inv_plus: 16, tcn: 16, transformer: 16}
  learning_rate_for: {inv_dense: 0.003, inv_plus: 0.003, tcn: 0.003, transformer: 0.003}
  vary_timbre_for: [inv_dense, inv_plus, tcn, transformer]
  decoding:
    sigmas: [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9, 100]
    tempo_penalties: [30, 100, 300]

packaged:
  patterns:
    train: [songs]
    validation: [gtzan]
    test: [gtzan]
    song_folders: [rwc, midi]
    backing_songs: 1400
    scores: true
    excerpts: 10000
    rhythms: {played: 700, programmed: 600, backbeat: 250, dance: 300, clicks: 350}
    non_commercial_excerpts: 7000
    favours: {MMA: 0.5, RWC-C: 2, RWC-J: 2, music21: 0.8}
    held_out_excerpts: 0
    excerpt_s: 14
    variety: {unaccompanied: 0.1, free_timing: 0.1, other_metres: 0.18, riffs: 0.12, loops: 0.13}
    seed: 0
  drum_kits: [avl-black-pearl, avl-red-zeppelin, audiophob, bja-pacific, colombo, forzee, millo-2, millo-3]
  editions:
    commercial: {MMA: 0.8, RWC: 0, music21: 0}
    non_commercial: {MMA: 0.6, RWC: 1.5, music21: 1.5}
  seeds: [0, 1, 2, 3]
  training: &annealed
    epochs: 48
    steps_per_epoch: 250
    batch_size: 8
    window_s: 11.2
    learning_rate: 0.003
    plateau_epochs: 8
    stop_epochs: 8
    anneal: true
    vary_timbre: true
  bar_training: {<<: *annealed, epochs: 10, steps_per_epoch: 100, batch_size: 32, window_s: 16}
  note_training: {<<: *annealed, batch_size: 16, window_s: 12, learning_rate: 0.004}
  decoding:
    sigmas: [0.01, 0.03, 0.1, 0.3, 1]
    tempo_penalties: [100, 200, 300, 500, 1000]
  following: {rubato_penalty: 20, rubato_cost: 2, metre_cost: 12, rare_cost: 0.15, bar_weight: 12,
    fast_cost: 2, heard_share: 0.4}
