<instance format="XCSP3" type="CSP">
  <!-- Four two-way radio links. Each needs an outward and a return channel, six apart. -->
  <variables>
    <array id="out" size="[4]"> 0..9 </array>
    <array id="back" size="[4]"> 0..9 </array>
  </variables>
  <constraints>
    <group note="duplex spacing">
      <intension> eq(dist(%0,%1),6) </intension>
      <args> out[0] back[0] </args>
      <args> out[1] back[1] </args>
      <args> out[2] back[2] </args>
      <args> out[3] back[3] </args>
    </group>
    <group note="transmitters that are close need channels that are far apart">
      <intension> gt(dist(%0,%1),%2) </intension>
      <args> out[0] out[1] 3 </args>
      <args> out[0] out[2] 2 </args>
      <args> out[1] out[2] 2 </args>
      <args> back[1] back[3] 4 </args>
      <args> back[2] out[3] 1 </args>
    </group>
    <allDifferent> out[] back[] </allDifferent>
  </constraints>
</instance>
