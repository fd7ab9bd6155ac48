# WireViz source: `make drawings` makes coupler.png.
options: {fontname: DejaVu Sans, template_separator: "~"}

connectors:
  Pico:
    type: Raspberry Pi Pico
    pins: [1, 2, 3, 29, 28, 9, 10, 13]
    pinlabels:
      [GP0 port 1 TX, GP1 port 1 RX, GND, GP22 port 1 loop, GND, GP6 port 1 open, GP7 port 1 closed, GND]
    show_pincount: false
    notes: Port 2 is wired alike, with its loop on GP26
  U1:
    type: ADM2587E, isolated RS-422
    pins: [TxD, RxD, GND1, "Y", Z, A, B, GND2]
    show_pincount: false
    notes: |
      VCC and DE to 3.3 V, /RE to GND1
      120 Ω across A and B
  U2:
    type: Two isolated inputs
    pins: [out 1, out 2, GND, in 1, in 2, feed]
    show_pincount: false
    notes: A made contact pulls its output low
  U3:
    type: Isolated input
    pins: [out, GND, in, feed]
    show_pincount: false
    notes: A closed loop pulls its output low
  Head:
    type: Electrical coupler head
    pinlabels: [TX+, TX-, RX+, RX-, signal ground, loop a, loop b, bridge a, bridge b]
    loops: [[8, 9]]
    show_pincount: false
    notes: |
      Looking out: TX and loop on the left, RX and
      bridge on the right, ground in the middle.
      So TX meets RX, and loop meets bridge,
      whichever ends are coupled.
      The bridge is a strap inside the head
  Switch:
    type: Coupler position switch
    subtype: changeover
    pinlabels: [made when open, made when closed, common]
    show_pincount: false

cables:
  W: {colors: [BU, GN, BK], show_wirecount: false}
  Data:
    colors: [WHOG, OG, WHGN, GN, BK]
    wirelabels: [pair 1, pair 1, pair 2, pair 2, ground]
    gauge: 0.5 mm2
    shield: true
    notes: 120 Ω twisted pairs; the shield goes to the car body at the unit
  V: {colors: [RD, BK], show_wirecount: false}
  Loop: {colors: [RD, PK], gauge: 0.75 mm2}
  Contacts: {colors: [YE, OG, BN], gauge: 0.75 mm2}

connections:
  - [Pico: [1, 2, 3], W~: [1, 2, 3], U1: [TxD, RxD, GND1]]
  - [U1: ["Y", Z, A, B, GND2], Data: [1-5], Head: [1-5]]
  - [Pico: [29, 28], V: [1, 2], U3: [out, GND]]
  - [U3: [in, feed], Loop: [1, 2], Head: [6, 7]]
  - [Pico: [9, 10, 13], W~: [1, 2, 3], U2: [out 1, out 2, GND]]
  - [U2: [in 1, in 2, feed], Contacts: [1-3], Switch: [1-3]]
