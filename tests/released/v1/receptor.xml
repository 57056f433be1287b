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
      <unitDefinition id="bimol_unit">
        <listOfUnits>
          <unit kind="litre" exponent="2" scale="0" multiplier="1"/>
          <unit kind="mole" exponent="-1" scale="-9" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="bimol_unit_2">
        <listOfUnits>
          <unit kind="litre" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="bimol_unit_3">
        <listOfUnits>
          <unit kind="litre" exponent="1" scale="0" multiplier="1"/>
          <unit kind="mole" exponent="-1" scale="-9" multiplier="1"/>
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
      <species sboTerm="SBO:0000253" id="bimol_Y1" name="Y1 (ligand + receptor)" compartment="medium" initialAmount="0" substanceUnits="nmol" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex">
            <bimol:holds species="L" count="1"/>
            <bimol:holds species="R" count="1"/>
          </bimol:origin>
        </annotation>
      </species>
      <species sboTerm="SBO:0000253" id="bimol_Y2" name="Y2 (signalling complex + scaffold)" compartment="cytosol" initialAmount="0" substanceUnits="nmol" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="complex">
            <bimol:holds species="C" count="1"/>
            <bimol:holds species="S" count="1"/>
          </bimol:origin>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kon" value="2e-05" units="per_nM2_min" constant="true"/>
      <parameter id="koff" value="0.1" units="per_min" constant="true"/>
      <parameter id="kact" value="2e-10" units="per_nM3_min" constant="true"/>
      <parameter id="kdeact" value="0.15" units="per_min" constant="true"/>
      <parameter sboTerm="SBO:0000002" id="bimol_kon_Y1_scale" name="bimol_kon_Y1_scale" value="3.2e-15" units="bimol_unit" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_epsilon" name="bimol_epsilon" value="1e-06" units="dimensionless" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="epsilon"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_kon_Y1" name="bimol_kon_Y1" value="3.2e-12" units="bimol_unit" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_koff_Y1_scale" name="bimol_koff_Y1_scale" value="8.8e-10" units="bimol_unit_2" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_koff_Y1" name="bimol_koff_Y1" value="0.00088" units="bimol_unit_2" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_kon_Y2_scale" name="bimol_kon_Y2_scale" value="0.12" units="bimol_unit_3" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_kon_Y2" name="bimol_kon_Y2" value="120" units="bimol_unit_3" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_koff_Y2_scale" name="bimol_koff_Y2_scale" value="300" units="per_min" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_koff_Y2" name="bimol_koff_Y2" value="300000000" units="per_min" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_assembly" name="bimol_k_assembly" value="1.1e-08" units="bimol_unit" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_assembly_reverse" name="bimol_k_assembly_reverse" value="2e-13" units="bimol_unit_2" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_activation" name="bimol_k_activation" value="1000" units="bimol_unit_3" constant="false">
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
      <assignmentRule variable="bimol_kon_Y2">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_kon_Y2_scale </ci>
            <apply>
              <power/>
              <ci> bimol_epsilon </ci>
              <cn> 0.5 </cn>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_koff_Y2">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_koff_Y2_scale </ci>
            <ci> bimol_epsilon </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_assembly">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> cytosol </ci>
            <ci> kon </ci>
            <apply>
              <divide/>
              <ci> bimol_koff_Y1 </ci>
              <ci> bimol_kon_Y1 </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_assembly_reverse">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> cytosol </ci>
            <ci> koff </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_activation">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> kact </ci>
            <ci> ATP </ci>
            <apply>
              <divide/>
              <ci> bimol_koff_Y2 </ci>
              <ci> bimol_kon_Y2 </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction sboTerm="SBO:0000176" id="assembly" name="assembly (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="assembly" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_assembly </ci>
              <ci> bimol_Y1 </ci>
              <ci> R </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="activation" name="activation (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="activation" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y2" stoichiometry="1" constant="true"/>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Kp" stoichiometry="1" constant="true"/>
          <speciesReference species="bimol_Y2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="ATP"/>
        </listOfModifiers>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> bimol_k_activation </ci>
              <ci> bimol_Y2 </ci>
              <ci> K </ci>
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
      <reaction sboTerm="SBO:0000176" id="bimol_assembly_reverse" name="assembly (reverse)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="direct">
            <bimol:from reaction="assembly" direction="reverse"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="L" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_assembly_reverse </ci>
              <ci> C </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000177" id="bimol_bind_Y1" name="formation of Y1 (ligand + receptor)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="binding">
            <bimol:from reaction="assembly" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="L" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_kon_Y1 </ci>
              <ci> L </ci>
              <ci> R </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_unbind_Y1" name="dissociation of Y1 (ligand + receptor)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="unbinding">
            <bimol:from reaction="assembly" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="L" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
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
      <reaction sboTerm="SBO:0000177" id="bimol_bind_Y2" name="formation of Y2 (signalling complex + scaffold)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="binding">
            <bimol:from reaction="activation" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_Y2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> bimol_kon_Y2 </ci>
              <ci> C </ci>
              <ci> S </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_unbind_Y2" name="dissociation of Y2 (signalling complex + scaffold)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="unbinding">
            <bimol:from reaction="activation" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_Y2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> bimol_koff_Y2 </ci>
              <ci> bimol_Y2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
