<?xml version="1.0" encoding="utf-8"?>
<SimulatedIntakeState xmlns="urn:dsshost:2026/12/simulatedintake" xmlns:intake="urn:dsshost:2026/12/intake">
  <intake:PieceType>Ball</intake:PieceType>
  <intake:Capacity>3</intake:Capacity>
  <intake:Count>1</intake:Count>
  <Kind>OverBumper</Kind>
  <Side>Front</Side>
</SimulatedIntakeState>
