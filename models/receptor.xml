<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="receptor" name="Receptor signalling" substanceUnits="nmol" timeUnits="minute" volumeUnits="litre" extentUnits="nmol">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>An invented pathway in nanomoles, litres and minutes: a ligand joins two receptors, and the complex activates a kinase.</p>
      </body>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="nmol">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="minute">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_min">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_nM2_min">
        <listOfUnits>
          <unit kind="mole" exponent="-2" scale="-9" multiplier="1"/>
          <unit kind="litre" exponent="2" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_nM3_min">
        <listOfUnits>
          <unit kind="mole" exponent="-3" scale="-9" multiplier="1"/>
          <unit kind="litre" exponent="3" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="medium" spatialDimensions="3" size="1e-09" constant="true"/>
      <compartment id="cytosol" spatialDimensions="3" size="2e-12" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="L" name="ligand" compartment="medium" initialConcentration="5.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="R" name="receptor" compartment="cytosol" initialConcentration="80" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="C" name="signalling complex" compartment="cytosol" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="S" name="scaffold" compartment="cytosol" initialConcentration="25" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="K" name="kinase" compartment="cytosol" initialConcentration="300" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Kp" name="active kinase" compartment="cytosol" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ATP" name="ATP" compartment="cytosol" initialConcentration="2000000" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kon" value="2e-05" units="per_nM2_min" constant="true"/>
      <parameter id="koff" value="0.1" units="per_min" constant="true"/>
      <parameter id="kact" value="2e-10" units="per_nM3_min" constant="true"/>
      <parameter id="kdeact" value="0.15" units="per_min" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="assembly" reversible="true">
        <listOfReactants>
          <speciesReference species="L" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon </ci>
                  <ci> L </ci>
                  <apply>
                    <power/>
                    <ci> R </ci>
                    <cn type="integer"> 2 </cn>
                  </apply>
                </apply>
                <apply>
                  <times/>
                  <ci> koff </ci>
                  <ci> C </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="activation" reversible="false">
        <listOfReactants>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
          <speciesReference species="ATP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Kp" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="C"/>
          <modifierSpeciesReference species="S"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> kact </ci>
              <ci> K </ci>
              <ci> ATP </ci>
              <ci> C </ci>
              <ci> S </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="deactivation" reversible="false">
        <listOfReactants>
          <speciesReference species="Kp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> kdeact </ci>
              <ci> Kp </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
