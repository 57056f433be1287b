<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="__main" id="__main">
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="M" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="T" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000253" id="bimol_Y1" name="Y1 (2 M)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex">
            <bimol:holds species="M" count="2"/>
          </bimol:origin>
        </annotation>
      </species>
      <species sboTerm="SBO:0000253" id="bimol_Y1_L1" name="Y1_L1 (2 M)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex" level="1">
            <bimol:holds species="M" count="2"/>
          </bimol:origin>
        </annotation>
      </species>
      <species sboTerm="SBO:0000253" id="bimol_Y1_L2" name="Y1_L2 (2 M)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex" level="2">
            <bimol:holds species="M" count="2"/>
          </bimol:origin>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kon" value="0.005" constant="true"/>
      <parameter sboTerm="SBO:0000002" id="bimol_kon_Y1_scale" name="bimol_kon_Y1_scale" value="0.055" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_epsilon" name="bimol_epsilon" value="0.0022" units="dimensionless" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="epsilon"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_kon_Y1" name="bimol_kon_Y1" value="1.17260393995586" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_koff_Y1_scale" name="bimol_koff_Y1_scale" value="9287.02" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_koff_Y1" name="bimol_koff_Y1" value="4221372.72727273" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_assemble" name="bimol_k_assemble" value="17999.9937891717" constant="false">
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
      <assignmentRule variable="bimol_k_assemble">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> kon </ci>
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
      <reaction id="make" reversible="false">
        <listOfProducts>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <cn type="integer"> 5 </cn>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="assemble" name="assemble (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="assemble" direction="forward"/>
            <bimol:range of="assemble" epsilon="0.0022" constant="kon" max="0.01"/>
            <bimol:limit species="M" max="26.2"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="T" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_assemble </ci>
              <ci> bimol_Y1 </ci>
              <ci> M </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false">
        <listOfReactants>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> M </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="loss" reversible="false">
        <listOfReactants>
          <speciesReference species="T" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> T </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000177" id="bimol_bind_Y1" name="formation of Y1 (2 M)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="binding">
            <bimol:from reaction="assemble" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="M" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_kon_Y1 </ci>
              <ci> M </ci>
              <apply>
                <minus/>
                <ci> M </ci>
                <apply>
                  <divide/>
                  <cn type="integer"> 1 </cn>
                  <ci> default_compartment </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_drop_Y1" name="drop of Y1 (2 M)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="drop">
            <bimol:from reaction="assemble" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1_L1" stoichiometry="1" constant="true"/>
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
      <reaction sboTerm="SBO:0000182" id="bimol_drop_Y1_L1" name="drop of Y1_L1 (2 M)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="drop">
            <bimol:from reaction="assemble" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1_L1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1_L2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_koff_Y1 </ci>
              <ci> bimol_Y1_L1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_unbind_Y1_L2" name="dissociation of Y1_L2 (2 M)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="unbinding">
            <bimol:from reaction="assemble" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1_L2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="M" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_koff_Y1 </ci>
              <ci> bimol_Y1_L2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_lift_assemble_L1" name="assemble (lift from level 1)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="lift">
            <bimol:from reaction="assemble" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1_L1" stoichiometry="1" constant="true"/>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_assemble </ci>
              <ci> bimol_Y1_L1 </ci>
              <ci> M </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_lift_assemble_L2" name="assemble (lift from level 2)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="lift">
            <bimol:from reaction="assemble" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1_L2" stoichiometry="1" constant="true"/>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1_L1" stoichiometry="1" constant="true"/>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_assemble </ci>
              <ci> bimol_Y1_L2 </ci>
              <ci> M </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
