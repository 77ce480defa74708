<?xml version="1.0" encoding="UTF-8"?>
<!-- A fault tree in the Open-PSA Model Exchange Format. Illustrative data.
     Alone, it is scored as it stands: each basic event is one part.
     Try: rrap solve feedwater.xml
     feedwater.toml asks which of these events to duplicate or upgrade for a budget. -->
<opsa-mef>
  <define-fault-tree name="feedwater">
    <!-- The top event is the one gate that no other gate uses. -->
    <define-gate name="no-feedwater">
      <label>No water reaches the boiler when its level falls</label>
      <or>
        <basic-event name="tank"/>
        <gate name="no-signal"/>
        <and>  <!-- Formulas may nest. -->
          <gate name="train-a"/>
          <gate name="train-b"/>
        </and>
      </or>
    </define-gate>

    <define-gate name="no-signal">
      <atleast min="2">
        <basic-event name="sensor-1"/>
        <basic-event name="sensor-2"/>
        <basic-event name="sensor-3"/>
      </atleast>
    </define-gate>

    <define-gate name="train-a">
      <or>
        <basic-event name="pump-a"/>
        <basic-event name="valve-a"/>
        <gate name="no-power"/>
      </or>
    </define-gate>

    <define-gate name="train-b">
      <or>
        <basic-event name="pump-b"/>
        <basic-event name="valve-b"/>
        <gate name="no-power"/>  <!-- Both trains share this gate. -->
        <house-event name="overhaul"/>
      </or>
    </define-gate>

    <define-gate name="no-power">
      <and>
        <basic-event name="grid"/>
        <basic-event name="diesel"/>
      </and>
    </define-gate>
  </define-fault-tree>

  <model-data>
    <!-- A house event is a switch. Set it to true to take train B out of service. -->
    <define-house-event name="overhaul"><constant value="false"/></define-house-event>

    <define-parameter name="pump-rate" unit="hours-1"><float value="4e-5"/></define-parameter>
    <define-parameter name="run-time" unit="hours"><float value="720"/></define-parameter>
    <define-parameter name="sensor"><float value="0.008"/></define-parameter>

    <!-- A probability is a constant, or 1 - exp(-rate * time). -->
    <define-basic-event name="pump-a">
      <exponential><parameter name="pump-rate"/><parameter name="run-time"/></exponential>
    </define-basic-event>
    <define-basic-event name="pump-b">
      <exponential><parameter name="pump-rate"/><parameter name="run-time"/></exponential>
    </define-basic-event>
    <define-basic-event name="valve-a"><float value="0.004"/></define-basic-event>
    <define-basic-event name="valve-b"><float value="0.004"/></define-basic-event>
    <define-basic-event name="sensor-1"><parameter name="sensor"/></define-basic-event>
    <define-basic-event name="sensor-2"><parameter name="sensor"/></define-basic-event>
    <define-basic-event name="sensor-3"><parameter name="sensor"/></define-basic-event>
    <define-basic-event name="grid"><float value="0.02"/></define-basic-event>
    <define-basic-event name="diesel"><float value="0.05"/></define-basic-event>
    <define-basic-event name="tank"><float value="2e-5"/></define-basic-event>
  </model-data>
</opsa-mef>
