<?xml version="1.0" encoding="iso-8859-1"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="lag">
    <param name="x" type="real" local="true" d1="1" d2="1" dynamics="any" />
    <param name="in" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false" />
    <param name="out" type="real" local="false" d1="1" d2="1" dynamics="any" />
    <param name="tau" type="real" local="false" d1="1" d2="1" dynamics="const" />
    <location id="1" name="on">
      <invariant>out == 2*x</invariant>
      <flow>x' == (in - x) / tau</flow>
    </location>
  </component>
  <component id="clock">
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any" />
    <param name="u" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false" />
    <param name="tick" type="label" local="false" />
    <location id="1" name="running">
      <invariant>t &lt;= 8 &amp; -1 &lt;= u &lt;= 1</invariant>
      <flow>t' == 1</flow>
    </location>
  </component>
  <component id="chain">
    <param name="u" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false" />
    <param name="middle" type="real" local="false" d1="1" d2="1" dynamics="any" />
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any" />
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any" />
    <param name="slow" type="real" local="false" d1="1" d2="1" dynamics="const" />
    <bind component="lag" as="first">
      <map key="in">u</map>
      <map key="out">middle</map>
      <map key="tau">0.5</map>
    </bind>
    <bind component="lag" as="second">
      <map key="in">middle</map>
      <map key="out">y</map>
      <map key="tau">slow</map>
    </bind>
    <bind component="clock" as="timer">
      <map key="t">t</map>
      <map key="u">u</map>
    </bind>
  </component>
</sspaceex>
