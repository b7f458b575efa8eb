<?xml version="1.0" encoding="utf-8"?>
<!-- A playground of joints. docs/simulation.md lists the elements. -->
<SimulationState xmlns="http://schemas.microsoft.com/robotics/2006/04/simulation.html">
  <CameraPosition><X>1.5</X><Y>3.2</Y><Z>8.5</Z></CameraPosition>
  <CameraLookAt><Y>1.3</Y></CameraLookAt>
  <SerializedEntities>
    <MultiShapeEntity>
      <State><Name>Ground</Name></State>
      <Geometry>
        <Shape><ShapeId>HeightField</ShapeId><RowCount>1</RowCount><ColumnCount>1</ColumnCount><RowScale>2000</RowScale><ColumnScale>2000</ColumnScale>
          <LocalPose><Position><X>-1000</X><Z>-1000</Z></Position></LocalPose></Shape>
      </Geometry>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Gantry</Name><Pose><Position><Z>-2</Z></Position></Pose></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>10.2</X><Y>0.1</Y><Z>0.1</Z></Dimensions><LocalPose><Position><Y>3.05</Y></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.1</X><Y>3</Y><Z>0.1</Z></Dimensions><LocalPose><Position><X>-5.05</X><Y>1.5</Y></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.1</X><Y>3</Y><Z>0.1</Z></Dimensions><LocalPose><Position><X>5.05</X><Y>1.5</Y></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
    </MultiShapeEntity>

    <!-- Revolute: a double pendulum -->
    <MultiShapeEntity>
      <State><Name>Upper arm</Name><Pose><Position><X>-3.1</X><Y>3</Y><Z>-1.85</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.8</X><Y>0.08</Y><Z>0.08</Z></Dimensions>
          <DiffuseColor><X>0.86</X><Y>0.27</Y><Z>0.22</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Revolute</Kind><Anchor><X>-0.4</X></Anchor></Joint>
      </Joints>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Lower arm</Name><Pose><Position><X>-2.4</X><Y>3</Y><Z>-1.76</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.6</X><Y>0.08</Y><Z>0.08</Z></Dimensions>
          <DiffuseColor><X>0.95</X><Y>0.58</Y><Z>0.16</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Revolute</Kind><Other>Upper arm</Other><Anchor><X>-0.3</X></Anchor></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Distance: a weight on a spring -->
    <MultiShapeEntity>
      <State><Name>Spring weight</Name><Pose><Position><X>-1.5</X><Y>2.2</Y><Z>-2</Z></Position></Pose><MassDensity><Mass>2</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Sphere</ShapeId><Radius>0.15</Radius>
          <DiffuseColor><X>0.95</X><Y>0.8</Y><Z>0.25</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Distance</Kind><OtherAnchor><X>-1.5</X><Y>3</Y><Z>-2</Z></OtherAnchor><Spring><Frequency>0.8</Frequency></Spring></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Pulley: the light side moves twice as far as the heavy one -->
    <MultiShapeEntity>
      <State><Name>Heavy side</Name><Pose><Position><X>0.6</X><Y>1.2</Y><Z>-2</Z></Position></Pose><MassDensity><Mass>4.4</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.35</X><Y>0.35</Y><Z>0.35</Z></Dimensions>
          <DiffuseColor><X>0.22</X><Y>0.47</Y><Z>0.85</Z></DiffuseColor></Shape>
      </Geometry>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Light side</Name><Pose><Position><X>-0.2</X><Y>0.6</Y><Z>-2</Z></Position></Pose><MassDensity><Mass>2</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.25</X><Y>0.25</Y><Z>0.25</Z></Dimensions>
          <DiffuseColor><X>0.16</X><Y>0.66</Y><Z>0.7</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Pulley</Kind><Other>Heavy side</Other><Ratio>2</Ratio><Pivot><X>-0.2</X><Y>3</Y><Z>-2</Z></Pivot><OtherPivot><X>0.6</X><Y>3</Y><Z>-2</Z></OtherPivot></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Cone: a lamp that swings up to 0.5 rad in any direction -->
    <MultiShapeEntity>
      <State><Name>Lamp</Name><Pose><Position><X>2</X><Y>2.2</Y><Z>-2</Z></Position></Pose><Velocity><X>1.2</X><Z>0.9</Z></Velocity><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Sphere</ShapeId><Radius>0.15</Radius>
          <DiffuseColor><X>0.95</X><Y>0.8</Y><Z>0.25</Z></DiffuseColor></Shape>
        <Shape><ShapeId>Cylinder</ShapeId><Dimensions><Y>0.7</Y></Dimensions><Radius>0.015</Radius><LocalPose><Position><Y>0.35</Y></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Cone</Kind><Anchor><Y>0.78</Y></Anchor><Axis><Y>1</Y></Axis><Upper>0.5</Upper></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Angle lock: this bar swings on a rod, and keeps its angle -->
    <MultiShapeEntity>
      <State><Name>Level bar</Name><Pose><Position><X>4.4</X><Y>2.2</Y><Z>-2</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.6</X><Y>0.08</Y><Z>0.2</Z></Dimensions>
          <DiffuseColor><X>0.56</X><Y>0.4</Y><Z>0.82</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Distance</Kind><Anchor><X>-0.2</X></Anchor><OtherAnchor><X>3.6</X><Y>3</Y><Z>-2</Z></OtherAnchor></Joint>
        <Joint><Kind>AngleLock</Kind></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Gear: the small wheel turns twice as fast, the other way -->
    <MultiShapeEntity>
      <State><Name>Big gear</Name><Pose><Position><X>-3.6</X><Y>0.9</Y><Z>1</Z></Position></Pose><MassDensity><Mass>4</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Cylinder</ShapeId><Dimensions><Y>0.1</Y></Dimensions><Radius>0.5</Radius><LocalPose><Orientation><X>1</X><W>1</W></Orientation></LocalPose>
          <DiffuseColor><X>0.95</X><Y>0.58</Y><Z>0.16</Z></DiffuseColor></Shape>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.4</X><Y>0.05</Y><Z>0.12</Z></Dimensions><LocalPose><Position><X>0.25</X></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Revolute</Kind><Name>Motor</Name><Motor><Speed>1</Speed></Motor></Joint>
      </Joints>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Small gear</Name><Pose><Position><X>-2.85</X><Y>0.9</Y><Z>1</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Cylinder</ShapeId><Dimensions><Y>0.1</Y></Dimensions><Radius>0.25</Radius><LocalPose><Orientation><X>1</X><W>1</W></Orientation></LocalPose>
          <DiffuseColor><X>0.16</X><Y>0.66</Y><Z>0.7</Z></DiffuseColor></Shape>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.2</X><Y>0.05</Y><Z>0.12</Z></Dimensions><LocalPose><Position><X>0.125</X></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Revolute</Kind></Joint>
        <Joint><Kind>Gear</Kind><Other>Big gear</Other><Ratio>-2</Ratio></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Prismatic: a crank drives a piston -->
    <MultiShapeEntity>
      <State><Name>Crank</Name><Pose><Position><X>-1.5</X><Y>0.9</Y><Z>1</Z></Position></Pose><MassDensity><Mass>3</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Cylinder</ShapeId><Dimensions><Y>0.1</Y></Dimensions><Radius>0.3</Radius><LocalPose><Orientation><X>1</X><W>1</W></Orientation></LocalPose>
          <DiffuseColor><X>0.22</X><Y>0.47</Y><Z>0.85</Z></DiffuseColor></Shape>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.24</X><Y>0.05</Y><Z>0.12</Z></Dimensions><LocalPose><Position><X>0.15</X></Position></LocalPose>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Revolute</Kind><Name>Motor</Name><Motor><Speed>3</Speed></Motor></Joint>
      </Joints>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Piston</Name><Pose><Position><X>-0.3</X><Y>0.9</Y><Z>1.12</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.3</X><Y>0.2</Y><Z>0.2</Z></Dimensions>
          <DiffuseColor><X>0.86</X><Y>0.27</Y><Z>0.22</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Prismatic</Kind><Axis><X>1</X></Axis></Joint>
        <Joint><Kind>Distance</Kind><Other>Crank</Other><OtherAnchor><X>0.25</X><Z>0.12</Z></OtherAnchor></Joint>
      </Joints>
    </MultiShapeEntity>

    <!-- Weld: a springboard with limits, and a shelf that breaks off -->
    <MultiShapeEntity>
      <State><Name>Post</Name><Pose><Position><X>2.2</X><Y>0.5</Y><Z>1</Z></Position></Pose></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.2</X><Y>1</Y><Z>0.4</Z></Dimensions>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Springboard</Name><Pose><Position><X>1.5</X><Y>0.95</Y><Z>1</Z></Position></Pose><MassDensity><Mass>3</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>1.2</X><Y>0.05</Y><Z>0.4</Z></Dimensions>
          <DiffuseColor><X>0.3</X><Y>0.69</Y><Z>0.42</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Weld</Kind><Other>Post</Other><Anchor><X>0.6</X></Anchor><Spring><Frequency>3</Frequency><DampingRatio>0.03</DampingRatio></Spring><Lower>-0.4</Lower><Upper>0.4</Upper></Joint>
      </Joints>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Diver</Name><Pose><Position><X>1.2</X><Y>2</Y><Z>1</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.2</X><Y>0.2</Y><Z>0.2</Z></Dimensions>
          <DiffuseColor><X>0.86</X><Y>0.27</Y><Z>0.22</Z></DiffuseColor></Shape>
      </Geometry>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Shelf</Name><Pose><Position><X>2.7</X><Y>0.95</Y><Z>1</Z></Position></Pose><MassDensity><Mass>1</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.8</X><Y>0.05</Y><Z>0.4</Z></Dimensions>
          <DiffuseColor><X>0.76</X><Y>0.6</Y><Z>0.42</Z></DiffuseColor></Shape>
      </Geometry>
      <Joints>
        <Joint><Kind>Weld</Kind><Other>Post</Other><Anchor><X>-0.4</X></Anchor><BreakTorque>40</BreakTorque></Joint>
      </Joints>
    </MultiShapeEntity>
    <MultiShapeEntity>
      <State><Name>Anvil</Name><Pose><Position><X>2.9</X><Y>6</Y><Z>1</Z></Position></Pose><MassDensity><Mass>10</Mass></MassDensity></State>
      <Geometry>
        <Shape><ShapeId>Box</ShapeId><Dimensions><X>0.25</X><Y>0.25</Y><Z>0.25</Z></Dimensions>
          <DiffuseColor><X>0.35</X><Y>0.38</Y><Z>0.43</Z></DiffuseColor></Shape>
      </Geometry>
    </MultiShapeEntity>
  </SerializedEntities>
</SimulationState>
