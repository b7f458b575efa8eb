<?xml version="1.0" encoding="utf-8"?>
<!-- An Uno that runs StandardFirmata, with an L298N motor driver. docs/arduino.md has the wiring. -->
<FirmataBrickState xmlns="urn:dsshost:2026/12/firmatabrick">
  <Connection>
    <!-- On Windows such as COM3, on macOS /dev/cu.usbmodem1101. For a board on the network, give Host instead. -->
    <SerialPort>/dev/ttyACM0</SerialPort>
    <BaudRate>57600</BaudRate>
  </Connection>
  <PollingInterval>50</PollingInterval>
  <Motors>
    <HBridge>
      <Name>Left motor</Name>
      <HardwareIdentifier>1</HardwareIdentifier>
      <Side>Left</Side>
      <PwmPin>5</PwmPin>
      <ForwardPin>7</ForwardPin>
      <BackwardPin>8</BackwardPin>
      <Reversed>false</Reversed>
    </HBridge>
    <HBridge>
      <Name>Right motor</Name>
      <HardwareIdentifier>2</HardwareIdentifier>
      <Side>Right</Side>
      <PwmPin>6</PwmPin>
      <ForwardPin>9</ForwardPin>
      <BackwardPin>10</BackwardPin>
      <Reversed>false</Reversed>
    </HBridge>
  </Motors>
  <Pins>
    <PinSetup>
      <Name>Left bumper</Name>
      <HardwareIdentifier>3</HardwareIdentifier>
      <Pin>2</Pin>
      <Mode>InputPullUp</Mode>
      <ActiveLow>true</ActiveLow>
      <Function>Bumper</Function>
      <Location>FrontLeft</Location>
    </PinSetup>
    <PinSetup>
      <Name>Right bumper</Name>
      <HardwareIdentifier>4</HardwareIdentifier>
      <Pin>3</Pin>
      <Mode>InputPullUp</Mode>
      <ActiveLow>true</ActiveLow>
      <Function>Bumper</Function>
      <Location>FrontRight</Location>
    </PinSetup>
    <PinSetup>
      <Name>Button</Name>
      <HardwareIdentifier>5</HardwareIdentifier>
      <Pin>4</Pin>
      <Mode>InputPullUp</Mode>
      <ActiveLow>true</ActiveLow>
      <Function>Switch</Function>
    </PinSetup>
    <PinSetup>
      <Name>Light sensor</Name>
      <HardwareIdentifier>6</HardwareIdentifier>
      <Pin>A0</Pin>
      <Mode>AnalogInput</Mode>
      <Function>Light</Function>
    </PinSetup>
    <PinSetup>
      <Name>Buzzer</Name>
      <HardwareIdentifier>7</HardwareIdentifier>
      <Pin>11</Pin>
      <Mode>Pwm</Mode>
      <Function>Buzzer</Function>
    </PinSetup>
    <PinSetup>
      <Name>LED</Name>
      <HardwareIdentifier>8</HardwareIdentifier>
      <Pin>13</Pin>
      <Mode>Output</Mode>
      <Function>LED</Function>
    </PinSetup>
  </Pins>
</FirmataBrickState>
