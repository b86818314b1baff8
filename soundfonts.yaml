# The SoundFonts and drum kits: 40 by default, and six more for tests.
# groovebench/synthesis/kits.py explains the keys.
# Different files share samples, so a split takes whole families; `groovebench audit` checks that.
# MuseScore General derives from Fluid. Hydrogen's GMRockKit, Black Pearl and Gimme A Hand share AVL's
# samples. So none of those may test.
version: 1

fonts:
  fluid:
    file: FluidR3_GM.sf2
    sha256: 74594e8f4250680adf590507a306655a299935343583256f3b722c48a1bc1cb0
    sound: "c4ce4f650e3fb229af75fe89"
    family: fluid
    licence: MIT
    credit: Frank Wen and Toby Smithe
    package: fluid-soundfont-gm
    url: https://packages.debian.org/fluid-soundfont-gm
    general_midi: true
  opl3:
    file: OPL-3_FM_128M.sf2
    sha256: 39bff96eee3dcfbce9665e3968701b894ca2136c7d0bd580281b2bbf59e80392
    sound: "a9724bc2f9c34776857760ba"
    family: opl3
    licence: CC-BY-SA-4.0
    credit: Zandro Reveille
    package: opl3-soundfont
    url: https://packages.debian.org/opl3-soundfont
    general_midi: true
  black-pearl:
    file: Black_Pearl_4_LV2.sf2
    sha256: 3bc27deb1b9d6a919c7cfc4ba5fc5c077ac7899fc21becbbb234749ffc523d13
    sound: "2a3b5345eb1e06d72923eb84"
    family: avl
    licence: CC-BY-SA-3.0
    credit: Glen MacArthur
    package: avldrums.lv2-soundfont
    url: https://packages.debian.org/avldrums.lv2-soundfont
    # AVL has a hi-hat and choked cymbals where General MIDI has two toms and the china cymbal.
    key_map: &avl {35: 36, 48: 45, 50: 47, 52: 60}
  red-zeppelin:
    file: Red_Zeppelin_4_LV2.sf2
    sha256: e8710b899ece8f83b109d0e2f6a89b007b864c8c088ca3ad3cd6e47bd8e629cc
    sound: "107931609bf943c1b8f7b059"
    family: avl
    licence: CC-BY-SA-3.0
    credit: Glen MacArthur
    package: avldrums.lv2-soundfont
    url: https://packages.debian.org/avldrums.lv2-soundfont
    key_map: *avl
  tim:
    file: TimGM6mb.sf2
    sha256: c5378b62028c920cb11e4803327983fee2f2cdff5dc89c708e39da417e51c854
    sound: "3eebc06a50e9f72cf42102c6"
    family: tim
    licence: GPL-2.0-only
    credit: Tim Brechbill and David Bolton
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
  # Only the packaged experiment plays this one. It began as a copy of Fluid.
  musescore:
    file: MuseScore_General_Full.sf3
    sha256: f9a37b36655f23e167c66ec91bef6097c8e99be29286219a54062919eb41aeae
    family: fluid
    licence: MIT
    credit: S. Christian Collins, Michael Cowgill, Frank Wen and others
    package: musescore-general-soundfont
    url: https://packages.debian.org/musescore-general-soundfont
    general_midi: true
    optional: true
  # Hydrogen kits, which only the unseen experiment asks for, by `extra_kits` in params.yaml.
  audiophob:
    file: Audiophob
    sha256: "3ee701817241bda6547bd87ecc0205669266f99b5ffa7487e0f6291c333de42f"
    family: audiophob
    licence: CC0-1.0
    credit: Audiophob
    package: hydrogen-drumkits
    url: https://packages.debian.org/hydrogen-drumkits
    optional: true
    key_map: {35: 36, 36: 36, 37: 37, 38: 38, 39: 39, 40: 40, 41: 41, 42: 42, 43: 41, 44: 44,
              45: 43, 46: 46, 47: 43, 48: 45, 49: 49, 50: 45, 51: 48, 52: 49, 53: 48, 55: 49, 56: 47, 57: 49, 59: 48}
  bja-pacific:
    file: BJA_Pacific
    sha256: "66c06864c4ad75e723ba9d7c0eedaf63da40fbb0fcedeaeee721e92ca1abb0fb"
    family: bja
    licence: CC-BY-SA-3.0-US
    credit: Luc Tanguay and Bransin James Anderson
    package: hydrogen-drumkits
    url: https://packages.debian.org/hydrogen-drumkits
    optional: true
    key_map: {35: 36, 36: 36, 37: 37, 38: 37, 40: 37, 41: 41, 42: 38, 43: 41, 44: 38, 45: 40,
              46: 39, 47: 40, 48: 40, 49: 42, 50: 40, 51: 45, 52: 42, 53: 44, 55: 42, 57: 43, 59: 45}
  colombo:
    file: ColomboAcousticDrumkit
    sha256: "fea846eb3e894ae619c539a0802f6f068f5a7538902ea87c2e54f522bf45bba3"
    family: colombo
    licence: GPL-2.0-or-later
    credit: Marcos Guglielmetti
    package: hydrogen-drumkits
    url: https://packages.debian.org/hydrogen-drumkits
    optional: true
    key_map: {35: 36, 36: 36, 37: 37, 38: 38, 40: 40, 41: 41, 42: 42, 43: 41, 44: 44, 45: 43,
              46: 46, 47: 43, 48: 45, 49: 49, 50: 45, 51: 51, 52: 49, 53: 53, 55: 49, 57: 52, 59: 51}
  forzee:
    file: ForzeeStereo
    sha256: "8f720340aa49611dbebfe2bf5cf078a8aa31d700744e2d5e3f3f8e3de4a8e636"
    family: forzee
    licence: GPL-2.0-only
    credit: Vladimir Sadovnikov and Alexander Belokurov
    package: hydrogen-drumkits
    url: https://packages.debian.org/hydrogen-drumkits
    optional: true
    key_map: {35: 36, 36: 36, 37: 44, 38: 40, 40: 41, 41: 37, 42: 45, 43: 37, 44: 48, 45: 38,
              46: 46, 47: 38, 48: 39, 49: 56, 50: 39, 51: 49, 52: 52, 53: 50, 54: 58, 55: 57, 57: 56, 59: 49}
  millo-2:
    file: Millo_MultiLayered2
    sha256: "93ad4f619524f381be57c28877fdaf11db58a1f981b5ff98d79f36ca3906faca"
    family: millo
    licence: GPL-2.0-only
    credit: Emillo
    package: hydrogen-drumkits
    url: https://packages.debian.org/hydrogen-drumkits
    optional: true
    key_map: {35: 36, 36: 36, 37: 37, 38: 38, 39: 39, 40: 40, 41: 41, 42: 42, 43: 41, 44: 44,
              45: 43, 46: 46, 47: 43, 48: 45, 49: 49, 50: 45, 51: 48, 52: 49, 53: 48, 55: 49, 57: 49, 59: 48}
  millo-3:
    file: Millo_MultiLayered3
    sha256: "76fd70d14580805b42d00998628c9b8f4b99bf701fc6efb0e45c91db9ecf776b"
    family: millo
    licence: GPL-2.0-only
    credit: Emillo
    package: hydrogen-drumkits
    url: https://packages.debian.org/hydrogen-drumkits
    optional: true
    key_map: {35: 36, 36: 36, 37: 37, 38: 40, 40: 40, 41: 41, 42: 42, 43: 41, 44: 44, 45: 43,
              46: 46, 47: 43, 48: 45, 49: 49, 50: 45, 51: 48, 52: 49, 53: 48, 55: 49, 56: 47, 57: 49, 59: 48}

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
  audiophob: {font: audiophob, preset: 0, split: test}
  bja-pacific: {font: bja-pacific, preset: 0, split: test}
  colombo: {font: colombo, preset: 0, split: test}
  forzee: {font: forzee, preset: 0, split: test}
  millo-2: {font: millo-2, preset: 0, split: test}
  millo-3: {font: millo-3, preset: 0, split: test}
