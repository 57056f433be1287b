<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="trimodal" name="Tri-modal network" substanceUnits="item" timeUnits="second" volumeUnits="litre" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Noise of order six and seven gives X1 modes at 1, 3 and 6. Coefficients as in T. Plesa, Stochastic approximations of higher-molecular by bi-molecular reactions.</p>
      </body>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="order_1">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_6">
        <listOfUnits>
          <unit kind="item" exponent="-5" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_7">
        <listOfUnits>
          <unit kind="item" exponent="-6" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X1" compartment="cell" initialAmount="3" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="X2" compartment="cell" initialAmount="4" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k1" value="1" units="order_1" constant="true"/>
      <parameter id="k2" value="1" units="order_1" constant="true"/>
      <parameter id="k25" value="1" units="order_7" constant="true"/>
      <parameter id="k42" value="1" units="order_6" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="to_X1" reversible="false">
        <listOfReactants>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k1 </ci>
              <ci> X2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="to_X2" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k2 </ci>
              <ci> X1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="up_25" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="2" constant="true"/>
          <speciesReference species="X2" stoichiometry="5" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="3" constant="true"/>
          <speciesReference species="X2" stoichiometry="4" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k25 </ci>
              <apply>
                <power/>
                <ci> X1 </ci>
                <cn type="integer"> 2 </cn>
              </apply>
              <apply>
                <power/>
                <ci> X2 </ci>
                <cn type="integer"> 5 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="down_25" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="2" constant="true"/>
          <speciesReference species="X2" stoichiometry="5" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
          <speciesReference species="X2" stoichiometry="6" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k25 </ci>
              <apply>
                <power/>
                <ci> X1 </ci>
                <cn type="integer"> 2 </cn>
              </apply>
              <apply>
                <power/>
                <ci> X2 </ci>
                <cn type="integer"> 5 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="up_42" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="4" constant="true"/>
          <speciesReference species="X2" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="5" constant="true"/>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k42 </ci>
              <apply>
                <power/>
                <ci> X1 </ci>
                <cn type="integer"> 4 </cn>
              </apply>
              <apply>
                <power/>
                <ci> X2 </ci>
                <cn type="integer"> 2 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="down_42" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="4" constant="true"/>
          <speciesReference species="X2" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="3" constant="true"/>
          <speciesReference species="X2" stoichiometry="3" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k42 </ci>
              <apply>
                <power/>
                <ci> X1 </ci>
                <cn type="integer"> 4 </cn>
              </apply>
              <apply>
                <power/>
                <ci> X2 </ci>
                <cn type="integer"> 2 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
