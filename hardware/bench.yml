# WireViz source: `make drawings` makes bench.png.
options: {fontname: DejaVu Sans, template_separator: "~"}

connectors:
  Pico A.1:
    type: Raspberry Pi Pico
    notes: The cab with the EVC emulator
    <<: &pico
      pins: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 18, 14, 15, 16, 17, 24, 25, 26, 27, 28, 29, 31]
      pinlabels:
        [GP0 port 1 TX, GP1 port 1 RX, GND, GP2 EVC TX, GP3 EVC RX, GP4 port 2 TX, GP5 port 2 RX, GND,
         GP6 port 1 open, GP7 port 1 closed, GP8 port 2 open, GP9 port 2 closed, GND, GND,
         GP10 S1, GP11 S1_Not, GP12 S2, GP13 S2_Not,
         GP18 S1 read-back, GP19 S1_Not read-back, GP20 S2 read-back, GP21 S2_Not read-back,
         GND, GP22 port 1 loop, GP26 port 2 loop]
      hide_disconnected_pins: true
      show_pincount: false
  Pico A.2:
    type: Raspberry Pi Pico
    notes: The other cab
    <<: *pico
  EVC:
    type: USB serial adapter, 3.3 V
    pinlabels: [RXD, TXD, GND]
    show_pincount: false
    notes: To the PC that runs oti evc
  SW1:
    type: End 1 coupler
    <<: &switch {subtype: changeover switch, pinlabels: [open, closed, common], show_pincount: false}
  SW2: {type: End 2 coupler, <<: *switch}
  SW3: {type: Middle coupler, notes: Only for a split, <<: *switch}
  SW4: {type: Middle coupler, notes: Only for a split, <<: *switch}
  R1-R4:
    <<: &resistors
      type: 1 kΩ each
      pins: [1a, 1b, 2a, 2b, 3a, 3b, 4a, 4b]
      show_pincount: false
      notes: Each resistor joins its a and b
  R5-R8: {<<: *resistors}

cables:
  OCN: {colors: [BU, GN, BK], show_wirecount: false, notes: TX goes to RX}
  Loops:
    colors: [RD, PK]
    show_wirecount: false
    notes: |
      Only for a split. Each loop
      is grounded by the neighbour
  W: {colors: [YE, OG, BK], show_wirecount: false}
  L: {colors: [VT, VT, GY, GY, BN, BN, WH, WH], show_wirecount: false}

connections:
  - [EVC: [1, 2, 3], W~: [1, 2, 3], Pico A.1: [4, 5, 3]]
  - [SW1: [1, 2, 3], W~: [1, 2, 3], Pico A.1: [9, 10, 13]]
  - [SW3: [1, 2, 3], W~: [1, 2, 3], Pico A.1: [11, 12, 18]]
  - [R1-R4: [1a, 1b, 2a, 2b, 3a, 3b, 4a, 4b], L~: [1-8], Pico A.1: [14, 24, 15, 25, 16, 26, 17, 27]]
  - [Pico A.1: [6, 7, 8], OCN: [1, 2, 3], Pico A.2: [2, 1, 3]]
  - [Pico A.1: [31, 28], Loops: [1, 2], Pico A.2: [28, 29]]
  - [Pico A.2: [9, 10, 13], W~: [1, 2, 3], SW4: [1, 2, 3]]
  - [Pico A.2: [11, 12, 18], W~: [1, 2, 3], SW2: [1, 2, 3]]
  - [Pico A.2: [14, 24, 15, 25, 16, 26, 17, 27], L~: [1-8], R5-R8: [1a, 1b, 2a, 2b, 3a, 3b, 4a, 4b]]
