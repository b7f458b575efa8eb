<?xml version="1.0" encoding="utf-8"?>
<!-- It shoots from 4.4 m off the hub: first the ball that it starts with, then two rows of three. -->
<AutonomousRoutineState xmlns="urn:dsshost:2026/12/autonomousroutine">
  <Steps>
    <Step><Action>Move</Action><Pose><X>3.85</X><Y>4.1</Y><Heading>0</Heading></Pose></Step>
    <Step><Action>Shoot</Action></Step>
    <Step><Action>Move</Action><Pose><X>3.4</X><Y>6.6</Y><Heading>0</Heading></Pose></Step>
    <Step><Action>Collect</Action><Pose><X>6.2</X><Y>6.6</Y><Heading>0</Heading></Pose><Speed>2.5</Speed></Step>
    <Step><Action>Move</Action><Pose><X>4.44</X><Y>6.3</Y><Heading>-0.524</Heading></Pose></Step>
    <Step><Action>Shoot</Action></Step>
    <Step><Action>Move</Action><Pose><X>3.4</X><Y>1.6</Y><Heading>0</Heading></Pose></Step>
    <Step><Action>Collect</Action><Pose><X>6.2</X><Y>1.6</Y><Heading>0</Heading></Pose><Speed>2.5</Speed></Step>
    <Step><Action>Move</Action><Pose><X>4.44</X><Y>1.9</Y><Heading>0.524</Heading></Pose></Step>
    <Step><Action>Shoot</Action></Step>
  </Steps>
  <RunsAtStart>true</RunsAtStart>
</AutonomousRoutineState>
