<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="sis" name="An infection that leaves no immunity">
    <listOfCompartments><compartment id="town" size="1"/></listOfCompartments>
    <listOfSpecies>
      <species id="S" name="Susceptible" compartment="town" initialAmount="9990"/>
      <species id="I" name="Infectious" compartment="town" initialAmount="10"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="beta" value="0.3"/>
      <parameter id="gamma" value="0.1"/>
      <parameter id="N" value="10000"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="infections" reversible="false">
        <listOfReactants><speciesReference species="S"/><speciesReference species="I"/></listOfReactants>
        <listOfProducts><speciesReference species="I" stoichiometry="2"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><divide/><apply><times/><ci>beta</ci><ci>S</ci><ci>I</ci></apply><ci>N</ci></apply>
        </math></kineticLaw>
      </reaction>
      <reaction id="recoveries" reversible="false">
        <listOfReactants><speciesReference species="I"/></listOfReactants>
        <listOfProducts><speciesReference species="S"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><ci>gamma</ci><ci>I</ci></apply>
        </math></kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
