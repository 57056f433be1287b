<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="schlogl" name="Schlögl network" substanceUnits="item" timeUnits="second" volumeUnits="litre" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>A bistable network with modes at 47 and 194 molecules. Coefficients as in T. Plesa, Stochastic approximations of higher-molecular by bi-molecular reactions.</p>
      </body>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="order_0">
        <listOfUnits>
          <unit kind="item" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_1">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_2">
        <listOfUnits>
          <unit kind="item" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_3">
        <listOfUnits>
          <unit kind="item" exponent="-2" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="bimol_unit">
        <listOfUnits>
          <unit kind="item" exponent="1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="bimol_unit_2">
        <listOfUnits>
          <unit kind="item" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="litre" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X" compartment="cell" initialAmount="100" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000253" id="bimol_Y1" name="Y1 (2 X)" compartment="cell" initialAmount="0" substanceUnits="bimol_unit" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex">
            <bimol:holds species="X" count="2"/>
          </bimol:origin>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k1" value="1125" units="order_0" constant="true"/>
      <parameter id="k2" value="37.5" units="order_1" constant="true"/>
      <parameter id="k3" value="0.36" units="order_2" constant="true"/>
      <parameter id="k4" value="0.001" units="order_3" constant="true"/>
      <parameter sboTerm="SBO:0000009" id="bimol_kon_Y1" name="bimol_kon_Y1" value="98" units="bimol_unit_2" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_koff_Y1" name="bimol_koff_Y1" value="970200000" units="order_1" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_crowding" name="bimol_k_crowding" value="9900" units="bimol_unit_2" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
    </listOfParameters>
    <listOfReactions>
      <reaction id="inflow" reversible="false">
        <listOfProducts>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> k1 </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="outflow" reversible="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k2 </ci>
              <ci> X </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="growth" reversible="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X" stoichiometry="3" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k3 </ci>
              <apply>
                <power/>
                <ci> X </ci>
                <cn type="integer"> 2 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="crowding" name="crowding (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="crowding" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> bimol_k_crowding </ci>
              <apply>
                <divide/>
                <ci> bimol_Y1 </ci>
                <ci> cell </ci>
              </apply>
              <apply>
                <divide/>
                <ci> X </ci>
                <ci> cell </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000177" id="bimol_bind_Y1" name="formation of Y1 (2 X)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="binding">
            <bimol:from reaction="crowding" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> bimol_kon_Y1 </ci>
              <apply>
                <divide/>
                <ci> X </ci>
                <ci> cell </ci>
              </apply>
              <apply>
                <divide/>
                <ci> X </ci>
                <ci> cell </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_unbind_Y1" name="dissociation of Y1 (2 X)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="unbinding">
            <bimol:from reaction="crowding" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> bimol_koff_Y1 </ci>
              <apply>
                <divide/>
                <ci> bimol_Y1 </ci>
                <ci> cell </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
