<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="__main" id="__main">
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="default_compartment" initialConcentration="2.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="B" compartment="default_compartment" initialConcentration="1.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="C" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="F" compartment="default_compartment" initialConcentration="4" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
      <species sboTerm="SBO:0000253" id="bimol_Y1" name="Y1 (2 A)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex">
            <bimol:holds species="A" count="2"/>
          </bimol:origin>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k" value="0.05" constant="true"/>
      <parameter id="q" value="0.01" constant="true"/>
      <parameter sboTerm="SBO:0000002" id="bimol_kon_Y1_scale" name="bimol_kon_Y1_scale" value="0.1" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_epsilon" name="bimol_epsilon" value="1e-06" units="dimensionless" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="epsilon"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_kon_Y1" name="bimol_kon_Y1" value="100" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_koff_Y1_scale" name="bimol_koff_Y1_scale" value="25" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_koff_Y1" name="bimol_koff_Y1" value="25000000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_stack" name="bimol_k_stack" value="2500" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="bimol_kon_Y1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_kon_Y1_scale </ci>
            <apply>
              <power/>
              <ci> bimol_epsilon </ci>
              <cn> 0.5 </cn>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_koff_Y1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_koff_Y1_scale </ci>
            <ci> bimol_epsilon </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_stack">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> q </ci>
            <apply>
              <divide/>
              <ci> bimol_koff_Y1 </ci>
              <ci> bimol_kon_Y1 </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction sboTerm="SBO:0000176" id="join" name="join" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="direct">
            <bimol:from reaction="join" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
          <speciesReference species="F" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k </ci>
              <ci> A </ci>
              <ci> B </ci>
              <ci> F </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="stack" name="stack (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="stack" direction="forward"/>
            <bimol:range of="stack" epsilon="1e-06" constant="F * q" max="0.122"/>
            <bimol:limit species="A" max="7.62"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
          <speciesReference species="F" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_stack </ci>
              <ci> bimol_Y1 </ci>
              <ci> A </ci>
              <ci> F </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000177" id="bimol_bind_Y1" name="formation of Y1 (2 A)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="binding">
            <bimol:from reaction="stack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="A" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_kon_Y1 </ci>
              <ci> A </ci>
              <ci> A </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_unbind_Y1" name="dissociation of Y1 (2 A)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="unbinding">
            <bimol:from reaction="stack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="A" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_koff_Y1 </ci>
              <ci> bimol_Y1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
