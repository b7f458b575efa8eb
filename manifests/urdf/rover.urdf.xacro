<?xml version="1.0"?>
<!-- A two-wheeled rover that carries a small arm with a parallel gripper. -->
<robot name="rover" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="wheel_radius" default="0.08"/>
  <xacro:property name="radius" value="$(arg wheel_radius)"/>

  <material name="blue"><color rgba="0.13 0.42 0.78 1"/></material>
  <material name="orange"><color rgba="0.95 0.46 0.1 1"/></material>
  <material name="dark"><color rgba="0.15 0.16 0.18 1"/></material>

  <!-- A link that is one solid box, with its centre at the height z. -->
  <xacro:macro name="block" params="name mass a b c z:=0 color:=orange">
    <link name="${name}">
      <visual>
        <origin xyz="0 0 ${z}"/>
        <geometry><box size="${a} ${b} ${c}"/></geometry>
        <material name="${color}"/>
      </visual>
      <collision>
        <origin xyz="0 0 ${z}"/>
        <geometry><box size="${a} ${b} ${c}"/></geometry>
      </collision>
      <inertial>
        <origin xyz="0 0 ${z}"/>
        <mass value="${mass}"/>
        <inertia ixx="${mass * (b**2 + c**2) / 12}" iyy="${mass * (a**2 + c**2) / 12}" izz="${mass * (a**2 + b**2) / 12}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
    </link>
  </xacro:macro>

  <xacro:macro name="joint" params="name type parent child xyz axis:='0 1 0' **more">
    <joint name="${name}" type="${type}">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <xacro:insert_block name="more"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="round" params="name mass *form">
    <link name="${name}">
      <visual>
        <origin rpy="${pi / 2} 0 0"/>
        <geometry><xacro:insert_block name="form"/></geometry>
        <material name="dark"/>
      </visual>
      <collision>
        <origin rpy="${pi / 2} 0 0"/>
        <geometry><xacro:insert_block name="form"/></geometry>
      </collision>
      <inertial>
        <mass value="${mass}"/>
        <inertia ixx="${mass / 500}" iyy="${mass / 300}" izz="${mass / 500}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
    </link>
  </xacro:macro>

  <link name="footprint"/>
  <xacro:block name="chassis" mass="10" a="0.45" b="0.3" c="0.1" color="blue"/>
  <xacro:joint name="chassis" type="fixed" parent="footprint" child="chassis" xyz="-0.12 0 ${radius + 0.02}"><more/></xacro:joint>

  <xacro:round name="caster" mass="0.1"><sphere radius="0.03"/></xacro:round>
  <xacro:joint name="caster" type="fixed" parent="footprint" child="caster" xyz="-0.3 0 0.03"><more/></xacro:joint>

  <xacro:macro name="wheel" params="side y">
    <xacro:round name="${side}_wheel" mass="0.8"><cylinder radius="${radius}" length="0.03"/></xacro:round>
    <xacro:joint name="${side}_wheel" type="continuous" parent="footprint" child="${side}_wheel" xyz="0 ${y} ${radius}">
      <more><limit effort="5" velocity="12"/></more>
    </xacro:joint>
  </xacro:macro>
  <xacro:wheel side="left" y="0.17"/>
  <xacro:wheel side="right" y="-0.17"/>

  <xacro:macro name="segment" params="name parent z length mass axis:='0 1 0'">
    <xacro:block name="${name}" mass="${mass}" a="0.05" b="0.05" c="${length}" z="${length / 2}"/>
    <xacro:joint name="${name}" type="revolute" parent="${parent}" child="${name}" xyz="0 0 ${z}" axis="${axis}">
      <more><limit lower="${radians(-150)}" upper="${radians(150)}" effort="20" velocity="2"/></more>
    </xacro:joint>
  </xacro:macro>
  <xacro:segment name="turret" parent="chassis" z="0.05" length="0.06" mass="0.5" axis="0 0 1"/>
  <xacro:segment name="shoulder" parent="turret" z="0.06" length="0.25" mass="0.5"/>
  <xacro:segment name="elbow" parent="shoulder" z="0.25" length="0.25" mass="0.4"/>
  <xacro:segment name="wrist" parent="elbow" z="0.25" length="0.05" mass="0.2"/>

  <link name="tcp"/>
  <xacro:joint name="tcp" type="fixed" parent="wrist" child="tcp" xyz="0 0 0.1"><more/></xacro:joint>

  <xacro:macro name="finger" params="side sign">
    <xacro:block name="${side}_finger" mass="0.04" a="0.02" b="0.008" c="0.07" z="0.035" color="dark"/>
    <xacro:joint name="${side}_finger" type="prismatic" parent="wrist" child="${side}_finger" xyz="0 ${sign * 0.004} 0.05" axis="0 ${sign} 0">
      <more>
        <limit lower="0" upper="0.03" effort="20" velocity="0.1"/>
        <xacro:if value="${side == 'right'}"><mimic joint="left_finger"/></xacro:if>
      </more>
    </xacro:joint>
  </xacro:macro>
  <xacro:finger side="left" sign="1"/>
  <xacro:finger side="right" sign="-1"/>
</robot>
