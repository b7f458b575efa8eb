<?xml version="1.0" encoding="utf-8"?>
<SimulatedSwerveDriveState xmlns="urn:dsshost:2026/12/simulatedswervedrive">
  <Robot>
    <Mass>45</Mass>
    <Grip>1.2</Grip>
    <Drive>
      <Motor>KrakenX60</Motor>
      <GearRatio>6.75</GearRatio>
      <CurrentLimit>80</CurrentLimit>
    </Drive>
  </Robot>
  <Start><X>1.2</X><Y>2.4</Y><Heading>0</Heading></Start>
</SimulatedSwerveDriveState>
