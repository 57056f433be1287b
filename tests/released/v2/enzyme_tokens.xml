<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="__main" id="__main">
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="default_compartment" initialConcentration="12.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="X" compartment="default_compartment" initialConcentration="2.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="P" compartment="default_compartment" initialConcentration="0.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000236" id="bimol_T1" name="T1 (token of enzyme)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token"/>
        </annotation>
      </species>
      <species sboTerm="SBO:0000236" id="bimol_T2" name="T2 (token of hill)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token"/>
        </annotation>
      </species>
      <species sboTerm="SBO:0000236" id="bimol_T3" name="T3 (token of hill)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token"/>
        </annotation>
      </species>
      <species sboTerm="SBO:0000236" id="bimol_T4" name="T4 (token of hill)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token"/>
        </annotation>
      </species>
      <species sboTerm="SBO:0000236" id="bimol_T5" name="T5 (token of pack)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token"/>
        </annotation>
      </species>
      <species sboTerm="SBO:0000236" id="bimol_T6" name="T6 (token of pack, with X)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token">
            <bimol:holds species="X" count="1"/>
          </bimol:origin>
        </annotation>
      </species>
      <species sboTerm="SBO:0000236" id="bimol_T7" name="T7 (token of pack, with 2 X)" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="token">
            <bimol:holds species="X" count="2"/>
          </bimol:origin>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="V" value="2" constant="true"/>
      <parameter id="K" value="5" constant="true"/>
      <parameter id="a" value="1.5" constant="true"/>
      <parameter id="H" value="2" constant="true"/>
      <parameter id="k" value="0.05" constant="true"/>
      <parameter id="d" value="0.2" constant="true"/>
      <parameter sboTerm="SBO:0000002" id="bimol_u1_enzyme_scale" name="bimol_u1_enzyme_scale" value="0.346" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_epsilon" name="bimol_epsilon" value="1e-06" units="dimensionless" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="epsilon"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_u1_enzyme" name="bimol_u1_enzyme" value="346000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_K1_S_enzyme" name="bimol_K1_S_enzyme" value="5" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_draw_T1_1" name="bimol_k_draw_T1_1" value="173000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_enzyme" name="bimol_k_enzyme" value="34600" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_u1_hill_scale" name="bimol_u1_hill_scale" value="0.409" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_u1_hill" name="bimol_u1_hill" value="409000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_draw_T2_1" name="bimol_k_draw_T2_1" value="409000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_K1_P_hill" name="bimol_K1_P_hill" value="2" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_draw_T2_2" name="bimol_k_draw_T2_2" value="204500" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_hill" name="bimol_k_hill" value="204500" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_draw_T3_1" name="bimol_k_draw_T3_1" value="102250" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_u_pack_scale" name="bimol_u_pack_scale" value="0.209" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_u_pack" name="bimol_u_pack" value="209000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_K_X_pack" name="bimol_K_X_pack" value="0.008" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_collect_T5" name="bimol_k_collect_T5" value="26125000" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000002" id="bimol_give_up_pack_scale" name="bimol_give_up_pack_scale" value="0.209" constant="true">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="scale"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_give_up_pack" name="bimol_give_up_pack" value="209" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
      <parameter sboTerm="SBO:0000009" id="bimol_k_release_T5" name="bimol_k_release_T5" value="209" constant="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="coefficient"/>
        </annotation>
      </parameter>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="bimol_u1_enzyme">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_u1_enzyme_scale </ci>
            <ci> bimol_epsilon </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_draw_T1_1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> bimol_u1_enzyme </ci>
              <ci> K </ci>
              <ci> default_compartment </ci>
            </apply>
            <apply>
              <plus/>
              <ci> K </ci>
              <ci> bimol_K1_S_enzyme </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_enzyme">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> bimol_u1_enzyme </ci>
              <ci> default_compartment </ci>
            </apply>
            <apply>
              <plus/>
              <ci> K </ci>
              <ci> bimol_K1_S_enzyme </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_u1_hill">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_u1_hill_scale </ci>
            <ci> bimol_epsilon </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_draw_T2_1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> bimol_u1_hill </ci>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_draw_T2_2">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> bimol_u1_hill </ci>
              <ci> default_compartment </ci>
            </apply>
            <ci> bimol_K1_P_hill </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_hill">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> bimol_u1_hill </ci>
              <ci> default_compartment </ci>
            </apply>
            <apply>
              <plus/>
              <cn type="integer"> 1 </cn>
              <apply>
                <times/>
                <apply>
                  <divide/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <times/>
                    <ci> H </ci>
                    <ci> H </ci>
                  </apply>
                </apply>
                <ci> bimol_K1_P_hill </ci>
                <ci> bimol_K1_P_hill </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_draw_T3_1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> bimol_u1_hill </ci>
              <ci> bimol_K1_P_hill </ci>
              <ci> default_compartment </ci>
            </apply>
            <apply>
              <times/>
              <ci> H </ci>
              <ci> H </ci>
              <apply>
                <plus/>
                <cn type="integer"> 1 </cn>
                <apply>
                  <times/>
                  <apply>
                    <divide/>
                    <cn type="integer"> 1 </cn>
                    <apply>
                      <times/>
                      <ci> H </ci>
                      <ci> H </ci>
                    </apply>
                  </apply>
                  <ci> bimol_K1_P_hill </ci>
                  <ci> bimol_K1_P_hill </ci>
                </apply>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_u_pack">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_u_pack_scale </ci>
            <ci> bimol_epsilon </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_collect_T5">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> bimol_u_pack </ci>
              <ci> default_compartment </ci>
            </apply>
            <ci> bimol_K_X_pack </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_give_up_pack">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> bimol_give_up_pack_scale </ci>
            <apply>
              <power/>
              <ci> bimol_epsilon </ci>
              <cn> 0.5 </cn>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bimol_k_release_T5">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> bimol_give_up_pack </ci>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction sboTerm="SBO:0000176" id="enzyme" name="enzyme (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="enzyme" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T1" stoichiometry="1" constant="true"/>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_enzyme </ci>
              <ci> bimol_T1 </ci>
              <ci> S </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="hill" name="hill (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T3" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers/>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_hill </ci>
              <ci> bimol_T3 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="pack" name="pack (last step)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="last">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T7" stoichiometry="1" constant="true"/>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_collect_T5 </ci>
              <ci> bimol_T7 </ci>
              <ci> X </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false">
        <listOfReactants>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> d </ci>
              <ci> P </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="bimol_start_enzyme" name="enzyme (start)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="start">
            <bimol:from reaction="enzyme" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfProducts>
          <speciesReference species="bimol_T1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> V </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_draw_T1_1" name="enzyme (draw T1 1)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="draw">
            <bimol:from reaction="enzyme" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_draw_T1_1 </ci>
              <ci> bimol_T1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="bimol_start_hill" name="hill (start)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="start">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfProducts>
          <speciesReference species="bimol_T2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> a </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_draw_T2_1" name="hill (draw T2 1)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="draw">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T3" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_draw_T2_1 </ci>
              <ci> bimol_T2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_draw_T2_2" name="hill (draw T2 2)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="draw">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T2" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T4" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_draw_T2_2 </ci>
              <ci> bimol_T2 </ci>
              <ci> P </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_draw_T3_1" name="hill (draw T3 1)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="draw">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T3" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T2" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_draw_T3_1 </ci>
              <ci> bimol_T3 </ci>
              <ci> P </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_draw_T4_1" name="hill (draw T4 1)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="draw">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T4" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_hill </ci>
              <ci> bimol_T4 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000182" id="bimol_draw_T4_2" name="hill (draw T4 2)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="draw">
            <bimol:from reaction="hill" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T4" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_draw_T3_1 </ci>
              <ci> bimol_T4 </ci>
              <ci> P </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000176" id="bimol_start_pack" name="pack (start)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="start">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T5" stoichiometry="1" constant="true"/>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k </ci>
              <ci> X </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000177" id="bimol_collect_T5" name="pack (collect T5)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="collect">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T5" stoichiometry="1" constant="true"/>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T6" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_collect_T5 </ci>
              <ci> bimol_T5 </ci>
              <ci> X </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_release_T5" name="pack (release T5)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="release">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T5" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_release_T5 </ci>
              <ci> bimol_T5 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000177" id="bimol_collect_T6" name="pack (collect T6)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="collect">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T6" stoichiometry="1" constant="true"/>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="bimol_T7" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_collect_T5 </ci>
              <ci> bimol_T6 </ci>
              <ci> X </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_release_T6" name="pack (release T6)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="release">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T6" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_release_T5 </ci>
              <ci> bimol_T6 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000180" id="bimol_release_T7" name="pack (release T7)" reversible="false">
        <annotation>
          <bimol:origin xmlns:bimol="urn:sbml-bimol:annotation" version="1" role="release">
            <bimol:from reaction="pack" direction="forward"/>
          </bimol:origin>
        </annotation>
        <listOfReactants>
          <speciesReference species="bimol_T7" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000041">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> bimol_k_release_T5 </ci>
              <ci> bimol_T7 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
