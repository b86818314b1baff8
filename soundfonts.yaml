# The SoundFonts and the 40 drum kits. See docs/formats.md for the keys.
# Different files share samples, so a split takes whole families; `groovebench audit` checks that.
version: 1

fonts:
  fluid:
    file: FluidR3_GM.sf2
    sha256: 74594e8f4250680adf590507a306655a299935343583256f3b722c48a1bc1cb0
    sound: "c4ce4f650e3fb229af75fe89"
    family: fluid
    licence: MIT
    package: fluid-soundfont-gm
    url: https://packages.debian.org/fluid-soundfont-gm
    general_midi: true
  opl3:
    file: OPL-3_FM_128M.sf2
    sha256: 39bff96eee3dcfbce9665e3968701b894ca2136c7d0bd580281b2bbf59e80392
    sound: "a9724bc2f9c34776857760ba"
    family: opl3
    licence: CC-BY-SA-4.0
    package: opl3-soundfont
    url: https://packages.debian.org/opl3-soundfont
    general_midi: true
  black-pearl:
    file: Black_Pearl_4_LV2.sf2
    sha256: 3bc27deb1b9d6a919c7cfc4ba5fc5c077ac7899fc21becbbb234749ffc523d13
    sound: "2a3b5345eb1e06d72923eb84"
    family: avl
    licence: GPL-2.0-or-later
    package: avldrums.lv2-soundfont
    url: https://packages.debian.org/avldrums.lv2-soundfont
    # AVL has a hi-hat and choked cymbals where General MIDI has two toms and the china cymbal.
    key_map: &avl {35: 36, 48: 45, 50: 47, 52: 60}
  red-zeppelin:
    file: Red_Zeppelin_4_LV2.sf2
    sha256: e8710b899ece8f83b109d0e2f6a89b007b864c8c088ca3ad3cd6e47bd8e629cc
    sound: "107931609bf943c1b8f7b059"
    family: avl
    licence: GPL-2.0-or-later
    package: avldrums.lv2-soundfont
    url: https://packages.debian.org/avldrums.lv2-soundfont
    key_map: *avl
  tim:
    file: TimGM6mb.sf2
    sha256: c5378b62028c920cb11e4803327983fee2f2cdff5dc89c708e39da417e51c854
    sound: "3eebc06a50e9f72cf42102c6"
    family: tim
    licence: GPL-2.0-only
    package: timgm6mb-soundfont
    url: https://packages.debian.org/timgm6mb-soundfont
    general_midi: true
  gmbank:
    file: sf_GMbank.sf2
    sha256: 9f39fc53bd3a1a69f13cb486838944eded358b3b6e8afbd6c1c2c33675b2034b
    sound: "d2a05353e8d41e29e6c798e9"
    family: tim
    licence: public domain
    package: csound-soundfont
    url: https://packages.debian.org/csound-soundfont
    general_midi: true

# Orchestra, SFX and marching kits put other sounds on the drum keys, so they are left out.
kits:
  fluid-standard: {font: fluid, bank: 128, preset: 0, split: train}
  fluid-standard-1: {font: fluid, bank: 128, preset: 1, split: train}
  fluid-standard-2: {font: fluid, bank: 128, preset: 2, split: train}
  fluid-standard-3: {font: fluid, bank: 128, preset: 3, split: train}
  fluid-standard-4: {font: fluid, bank: 128, preset: 4, split: train}
  fluid-room: {font: fluid, bank: 128, preset: 8, split: train}
  fluid-room-1: {font: fluid, bank: 128, preset: 9, split: train}
  fluid-room-2: {font: fluid, bank: 128, preset: 10, split: train}
  fluid-room-3: {font: fluid, bank: 128, preset: 11, split: train}
  fluid-room-4: {font: fluid, bank: 128, preset: 12, split: train}
  fluid-power: {font: fluid, bank: 128, preset: 16, split: train}
  fluid-power-1: {font: fluid, bank: 128, preset: 17, split: train}
  fluid-power-2: {font: fluid, bank: 128, preset: 18, split: train}
  fluid-power-3: {font: fluid, bank: 128, preset: 19, split: train}
  fluid-electronic: {font: fluid, bank: 128, preset: 24, split: train}
  fluid-808: {font: fluid, bank: 128, preset: 25, split: train}
  fluid-jazz: {font: fluid, bank: 128, preset: 32, split: train}
  fluid-jazz-1: {font: fluid, bank: 128, preset: 33, split: train}
  fluid-jazz-2: {font: fluid, bank: 128, preset: 34, split: train}
  fluid-jazz-3: {font: fluid, bank: 128, preset: 35, split: train}
  fluid-brush: {font: fluid, bank: 128, preset: 40, split: train}
  fluid-brush-1: {font: fluid, bank: 128, preset: 41, split: train}
  fluid-brush-2: {font: fluid, bank: 128, preset: 42, split: train}
  opl3: {font: opl3, bank: 128, preset: 0, split: train}
  avl-black-pearl: {font: black-pearl, bank: 0, preset: 0, split: validation}
  avl-red-zeppelin: {font: red-zeppelin, bank: 0, preset: 0, split: validation}
  tim-standard: {font: tim, bank: 128, preset: 0, split: test}
  tim-room: {font: tim, bank: 128, preset: 8, split: test}
  tim-power: {font: tim, bank: 128, preset: 16, split: test}
  tim-electronic: {font: tim, bank: 128, preset: 24, split: test}
  tim-808: {font: tim, bank: 128, preset: 25, split: test}
  tim-jazz: {font: tim, bank: 128, preset: 32, split: test}
  tim-brush: {font: tim, bank: 128, preset: 40, split: test}
  gmbank-standard: {font: gmbank, bank: 128, preset: 0, split: test}
  gmbank-room: {font: gmbank, bank: 128, preset: 8, split: test}
  gmbank-power: {font: gmbank, bank: 128, preset: 16, split: test}
  gmbank-electronic: {font: gmbank, bank: 128, preset: 24, split: test}
  gmbank-808: {font: gmbank, bank: 128, preset: 25, split: test}
  gmbank-jazz: {font: gmbank, bank: 128, preset: 32, split: test}
  gmbank-brush: {font: gmbank, bank: 128, preset: 40, split: test}
