# WireViz source: `make drawings` makes coupler.png.
options: {fontname: DejaVu Sans, template_separator: "~"}

connectors:
  Pico:
    type: Raspberry Pi Pico
    pins: [1, 2, 3, 9, 10, 13]
    pinlabels: [GP0 port 1 TX, GP1 port 1 RX, GND, GP6 port 1 open, GP7 port 1 closed, GND]
    show_pincount: false
    notes: Port 2 is wired alike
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
  Head:
    type: Electrical coupler head
    pinlabels: [TX+, TX-, RX+, RX-, signal ground]
    show_pincount: false
    notes: |
      TX on the left and RX on the right, looking out,
      so that TX meets RX whichever ends are coupled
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
  Contacts: {colors: [YE, OG, BN], gauge: 0.75 mm2}

connections:
  - [Pico: [1, 2, 3], W~: [1, 2, 3], U1: [TxD, RxD, GND1]]
  - [U1: ["Y", Z, A, B, GND2], Data: [1-5], Head: [1-5]]
  - [Pico: [9, 10, 13], W~: [1, 2, 3], U2: [out 1, out 2, GND]]
  - [U2: [in 1, in 2, feed], Contacts: [1-3], Switch: [1-3]]
