"""This module is the catalogue of the codes that notes and warnings have.

Users count and filter by these codes, so none is ever renamed or removed, or given another severity.
docs/reference/diagnostics.md lists them, and is written from this catalogue.
"""

from enum import StrEnum
from typing import Literal, Self

Severity = Literal["note", "warning"]


class Code(StrEnum):
    """A kind of note or warning. Each member equals its string, and is declared with the three attributes below.

    Attributes:
        severity: Whether diagnostics with this code are notes or warnings.
        meaning: A sentence on what the code says about the model.
        remedy: A sentence on what a user can do about it.
    """

    severity: Severity
    meaning: str
    remedy: str

    def __new__(cls, text: str, severity: Severity = "note", meaning: str = "", remedy: str = "") -> Self:
        """Make a member whose value is the text alone. The defaults let type checkers accept `Code(text)`."""
        member = str.__new__(cls, text)
        member._value_ = text
        member.severity = severity
        member.meaning = meaning
        member.remedy = remedy
        return member

    # Reading a file.
    ENCODING_GUESSED = (
        "encoding-guessed",
        "warning",
        "The file has bytes that are not UTF-8 and names no other encoding, so they were read as Latin-1.",
        "Save the file as UTF-8 if its names look wrong.",
    )
    CHARACTER_REPLACED = (
        "character-replaced",
        "note",
        "The Antimony has a character that the language lacks, which was read as the one thing that it can mean.",
        "Type the plain character if other tools are to read the file.",
    )
    LIKELY_TYPING_ERROR = (
        "likely-typing-error",
        "warning",
        "The Antimony is valid, but it uses the label of a reaction twice, or a unit that has no definition.",
        "Give each reaction a label of its own, and check the numbers that stand before such a unit.",
    )
    VALUE_MISSING = (
        "value-missing",
        "warning",
        "A formula reads an id that has no value, so the model cannot be run as it is.",
        "Give it a value, or correct its spelling.",
    )
    LEVEL_CONTRADICTS_NAMESPACE = (
        "level-contradicts-namespace",
        "warning",
        "The file's level or version is not that of its namespace, and the namespace was followed.",
        "Correct the attributes of the `sbml` element.",
    )
    INVALID_SBML = (
        "invalid-sbml",
        "warning",
        "libSBML found errors in the file, none of which loses a number or a formula.",
        "Check the file with an SBML validator, and correct it.",
    )
    MISSING_STOICHIOMETRY = (
        "missing-stoichiometry",
        "warning",
        "A Level 3 reaction lacks a stoichiometry, which was taken as 1.",
        "Write the stoichiometry into the file.",
    )
    LEVEL_RAISED = (
        "level-raised",
        "note",
        "The Level 1 model was written as Level 2 Version 4.",
        "Use the result in a tool that reads Level 2.",
    )
    HIERARCHY_FLATTENED = (
        "hierarchy-flattened",
        "note",
        "The `comp` submodels were merged into one model.",
        "Refer to the parts of submodels by their flattened ids.",
    )

    # Archives and their SED-ML.
    ENTRY_NOT_CONVERTED = (
        "entry-not-converted",
        "warning",
        "This model of the archive was left as it is, because `convert` takes only one.",
        "Use `batch` to convert them all.",
    )
    SEDML_NOT_ADAPTED = (
        "sedml-not-adapted",
        "warning",
        "The SED-ML beside the model was copied as it is, so its targets and solver may no longer suit.",
        "Convert the archive as one file.",
    )
    SEDML_CHANGE_NOT_FOLLOWED = (
        "sedml-change-not-followed",
        "warning",
        "The SED-ML makes a change that could not be followed, so the new steps are not fitted to it.",
        "Give the values that it sets with `--range`.",
    )
    SEDML_NOT_UNDERSTOOD = (
        "sedml-not-understood",
        "warning",
        "A part of a SED-ML experiment was not understood, so neither the range nor a verdict covers it.",
        "Give its horizon with `--t-end`, and the values that it sets with `--range`.",
    )
    SEDML_TARGET_MOVED = (
        "sedml-target-moved",
        "note",
        "The SED-ML now aims at a new parameter in place of this local parameter or reaction.",
        "Use the new id in your own scripts too.",
    )
    SEDML_TARGET_MISSING = (
        "sedml-target-missing",
        "warning",
        "The SED-ML aims at an id that is gone, as the model was flattened or rewritten for a tool.",
        "Change the target to the new id, or remove it.",
    )
    SEDML_SOLVER_REPLACED = (
        "sedml-solver-replaced",
        "note",
        "A solver of this SED-ML entry cannot take a stiff model, and was replaced by CVODE.",
        "Use a stiff solver in your own runs too.",
    )
    SEDML_LIMIT_REMOVED = (
        "sedml-limit-removed",
        "note",
        "This SED-ML entry had a limit on the solver's steps that a stiff model would hit, and it was removed.",
        "Leave such limits at the tool's defaults in your own runs too.",
    )
    SEDML_STEADY_STATE = (
        "sedml-steady-state",
        "warning",
        "The SED-ML asks for a steady state, and a solver can find a root with negative amounts in the result.",
        "Have the tool simulate before it solves, or run a long time course.",
    )
    UNCONVERTED_COPY = (
        "unconverted-copy",
        "warning",
        "The archive holds the original in COPASI's own format too, and COPASI opens that in place of the result.",
        "Write the result as a `.xml` file, and import that.",
    )
    SEDML_STOCHASTIC_RUNS = (
        "sedml-stochastic-runs",
        "warning",
        "This SED-ML entry has stochastic runs, and tools differ in how they read the laws for those.",
        "Name the tool with `--for`.",
    )

    # Options.
    OPTION_NOT_APPLIED = (
        "option-not-applied",
        "warning",
        "The option could not be applied to this model.",
        "Leave it out, or remove the cause that the message gives.",
    )
    COARSE_EPSILON = (
        "coarse-epsilon",
        "warning",
        "The ε that was given is large enough to cause a visible error.",
        "Validate the result, or give a smaller `--epsilon`.",
    )
    EPSILON_RAISED = (
        "epsilon-raised",
        "warning",
        "ε was raised to keep the new rates below `--max-rate`, which costs accuracy.",
        "Validate the result, or allow a higher rate.",
    )
    ELEMENTARY_WOULD_CONVERT = (
        "elementary-would-convert",
        "note",
        "The law of this reaction is not mass action, but could be converted.",
        "Give `--elementary` if you need mass action throughout.",
    )

    # The working range, to which the new steps are fitted.
    PILOT_RUN_FAILED = (
        "pilot-run-failed",
        "warning",
        "The ODE solver stopped early on the original, so the new steps are fitted to only a part of its run.",
        "Check that the original runs, or give the amounts with `--range`.",
    )
    UNBOUNDED_GROWTH = (
        "unbounded-growth",
        "warning",
        "This species, or this reaction's coefficient, was still growing when the pilot run ended.",
        "Give `--t-end` if you will run the model for longer.",
    )
    BURSTS_NOT_EXPLORED = (
        "bursts-not-explored",
        "warning",
        "Long exact runs of the original cost too much, so rare bursts may lie beyond the working range.",
        "Give the highest amounts that you expect with `--range`.",
    )
    NEGATIVE_AMOUNT = (
        "negative-amount",
        "warning",
        "The original's ODE takes this species below zero, where mass action cannot follow.",
        "Correct the law that goes on consuming it.",
    )
    IDLE_REACTION = (
        "idle-reaction",
        "warning",
        "This reaction does not fire in the file as it is, so the speeds of its new steps are a guess.",
        "Say with `--range` how far the species or parameter that starts it will go.",
    )
    COARSE_AT_RANGE_EDGE = (
        "coarse-at-range-edge",
        "warning",
        "The rate of this reaction can be off by more than 1% at the edge of the working range.",
        "Give a smaller `--epsilon`, or `--tolerance`.",
    )
    COARSE_OUTSIDE_TUNING = (
        "coarse-outside-tuning",
        "warning",
        "The result meets the tolerance, but this reaction's rate is far off at other amounts or constants.",
        "Add the values that you will use with `--range`.",
    )
    DIVISOR_MUST_STAY_POSITIVE = (
        "divisor-must-stay-positive",
        "note",
        "The new steps divide by a formula with this id in it, which must not become zero.",
        "To allow zero, convert with `--range ID=0`.",
    )
    STALLS_BELOW_LOWER_LIMIT = (
        "stalls-below-lower-limit",
        "note",
        "Tokens wait for this species, so their reactions stall when it falls below the stated range.",
        "Give `--t-end` or `--range` if the model will go lower.",
    )
    VANISHING_DENOMINATOR = (
        "vanishing-denominator",
        "warning",
        "This reaction goes on firing while its denominator all but vanishes, and the result stalls there.",
        "Exclude the reaction, or add a constant to its denominator.",
    )

    # What the written model keeps of the original, and what it does not.
    VALUE_BUILT_IN = (
        "value-built-in",
        "note",
        "The structure of the new steps depends on the value of this id, as it does on an exponent.",
        "To change the value, change the original and convert again.",
    )
    CHANGE_HAS_NO_EFFECT = (
        "change-has-no-effect",
        "warning",
        "The SED-ML or `--range` changes this id, but the result has its value built in.",
        "Convert the original once for each value.",
    )
    COMPLEMENT_ADDED = (
        "complement-added",
        "note",
        "This species stands for a linear form such as `total - X`, and has that form as its initial assignment.",
        "After you change the total or an initial amount, reset the simulator, so that it computes that again.",
    )
    ORIGINAL_STEPS_PAST_TOTAL = (
        "original-steps-past-total",
        "warning",
        "This reaction takes several molecules of a complement. With fewer left, only the original can fire.",
        "Validate the result, and check whether the original is meant to exceed its total.",
    )
    RULES_BECAME_REACTIONS = (
        "rules-became-reactions",
        "note",
        "The rate rule of this variable was written as reactions. They have its ODE, but an ODE defines no noise.",
        "Before you make stochastic runs, check that the inferred reactions are the ones that you mean.",
    )
    DIFFERENCE_ADDS_NOISE = (
        "difference-adds-noise",
        "warning",
        "This reaction's law is a difference and became two reactions, which keeps the ODE but adds noise.",
        "For stochastic runs, write the births and deaths that you mean as reactions.",
    )
    COMPLEXES_BIND_EACH_OTHER = (
        "complexes-bind-each-other",
        "warning",
        "Complexes bind each other, so the error falls more slowly with ε than usual.",
        "Validate the result, or give `--tolerance`.",
    )
    COEFFICIENT_NOT_FROZEN = (
        "coefficient-not-frozen",
        "warning",
        "This reaction's coefficient follows a species, so it keeps a rule in spite of `--freeze`.",
        "Use the result in a tool that reads assignment rules.",
    )
    EVENT_MISSES_BOUND_AMOUNT = (
        "event-misses-bound-amount",
        "warning",
        "This event sets only the free amount of a species, and the bound share is released afterwards.",
        "Validate the result; a smaller `--epsilon` lowers that share.",
    )
    NEGATIVE_READ_AS_ZERO = (
        "negative-read-as-zero",
        "note",
        "This law or rule takes a fractional power of a species, and now reads a negative amount as zero.",
        "Nothing is needed; it keeps a solver's rounding from stopping the run.",
    )
    ANNOTATION_DROPPED = (
        "annotation-dropped",
        "note",
        "This reaction's annotation PropensityType restated the old law, and was dropped.",
        "Add a new one if your tool needs it.",
    )

    # How simulators read the result.
    REPEAT_ONLY_IN_LAW = (
        "repeat-only-in-law",
        "warning",
        "This reaction's law repeats a species that it does not list as often, and the new steps read X*X as X*(X-1).",
        "Validate the result if there are few molecules, or exclude the reaction.",
    )
    POWER_READ_AS_MOLECULES = (
        "power-read-as-molecules",
        "note",
        "The new steps read this reaction's X*X as X*(X-1), while the named tool runs the original as it is written.",
        "Compare the result with the original in COPASI, or with `validate`.",
    )
    FALLING_FACTORIAL_CHAIN = (
        "falling-factorial-chain",
        "warning",
        "This reaction's law is a falling factorial, which its chain matches only in stochastic runs.",
        "Do not rely on ODE runs where there are few molecules.",
    )
    REPEAT_AS_POWER = (
        "repeat-as-power",
        "warning",
        "This reaction repeats a reactant as X*X, which stochastic simulators read in different ways.",
        "For stochastic runs, name the tool with `--for`.",
    )
    REPEAT_CORRECTED_TWICE = (
        "repeat-corrected-twice",
        "warning",
        "This reaction repeats a reactant as X*(X-1), which COPASI corrects a second time.",
        "For COPASI and for ODE runs, give `--propensity power`.",
    )
    REPEAT_AS_FALLING_FACTORIAL = (
        "repeat-as-falling-factorial",
        "warning",
        "This reaction repeats a reactant as X*(X-1) for stochastic runs, so ODE runs differ where there are few.",
        "Give `--chain-dimers` for both kinds of run, or `--propensity power` for ODEs.",
    )
    REPEAT_NOT_MASS_ACTION = (
        "repeat-not-mass-action",
        "warning",
        "This reaction lists a reactant twice but is not mass action, and stochastic simulators differ on such a law.",
        "Check that the tool's reading is the one you mean where there are few molecules.",
    )
    FIXED_REPEAT_AS_POWER = (
        "fixed-repeat-as-power",
        "warning",
        "This reaction's repeated fixed reactant is now a modifier with the law F*F, where COPASI read F*(F-1).",
        "For stochastic runs in COPASI, declare the amounts as items and give `--for copasi`.",
    )
    FIXED_REPEAT_AS_FALLING_FACTORIAL = (
        "fixed-repeat-as-falling-factorial",
        "warning",
        "This reaction's repeated fixed reactant is now a modifier with the law F*(F-1), where ODE runs read F*F.",
        "For ODE runs and `validate`, convert without `--for copasi`.",
    )
    REVERSIBLE_REACTION = (
        "reversible-reaction",
        "warning",
        "This reaction is reversible, so stochastic simulators refuse it or fire it with too little noise.",
        "Give `--split-reversible` or `--for`; if it is not mass action, split it by hand.",
    )
    AMOUNTS_NOT_MOLECULES = (
        "amounts-not-molecules",
        "warning",
        "The amounts are not numbers of molecules, so the tool's stochastic runs mean nothing.",
        "Make only ODE runs, or write the model in molecules.",
    )
    TIME_DEPENDENT_RATE = (
        "time-dependent-rate",
        "warning",
        "This law or rate rule moves with time, but the tool's stochastic runs hold rates between firings.",
        "Use ODE runs, or check that reactions fire much faster than it moves.",
    )
    FALLING_FACTORIAL_RESPELLED = (
        "falling-factorial-respelled",
        "warning",
        "This X*(X-1) became X*X, which keeps COPASI's stochastic runs, but changes the ODE for few molecules.",
        "Give `--propensity falling` if you need the ODE of the law as it was written.",
    )
    REWRITTEN_FOR_TOOL = (
        "rewritten-for-tool",
        "note",
        "The tool would misread a feature of this element, so it was written in another way that means the same.",
        "Make changes to the original, and convert it again.",
    )
    SOLVER_SETTINGS = (
        "solver-settings",
        "note",
        "The tool's default settings can give wrong results without a word, which no file can mend.",
        "Run the tool with the settings in the message.",
    )
    REPORTED_AS_AMOUNT = (
        "reported-as-amount",
        "note",
        "The tool knows no volumes, so this species now stands for its amount and not for its concentration.",
        "Divide the tool's results by the size of the compartment.",
    )
    ID_REPLACED = (
        "id-replaced",
        "note",
        "The tool could not take this parameter or reaction as it was, so it has a new id or was written out.",
        "Use the new id, or compute the value from the tool's results.",
    )
    ODE_RUNS_ONLY = (
        "ode-runs-only",
        "warning",
        "The tool's ODE runs are right for this element, but its stochastic runs are not.",
        "Make only ODE runs there, or use `sbml-bimol simulate`.",
    )
    LEVELS_CHOSEN = (
        "levels-chosen",
        "note",
        "The amounts are molecules, so the levels and epsilon were chosen to make stochastic runs cheap.",
        "Give `--levels 1` for the fewest species.",
    )
    COPASI_STEP_LIMIT = (
        "copasi-step-limit",
        "note",
        "A stochastic run fires more reactions than COPASI allows between two outputs.",
        'Raise "Max Internal Steps" in COPASI.',
    )

    # A configuration for Smoldyn.
    PARTICLE_BOX = (
        "particle-box",
        "note",
        "The configuration has this volume and this diffusion coefficient.",
        "Give `--volume` or `--diffusion` for others.",
    )
    SPECIES_WITHOUT_PARTICLES = (
        "species-without-particles",
        "note",
        "This species is fixed or follows a rule, so Smoldyn has no molecules of it, and does not record it.",
        "If it needs a place in your geometry, make it an ordinary species of the original.",
    )
    WELL_MIXED_ONLY = (
        "well-mixed-only",
        "note",
        "The configuration was checked for a well-mixed periodic box, and for no other geometry.",
        "Keep gradients and compartments larger than the lengths in the message.",
    )
    NEAR_DIFFUSION_LIMIT = (
        "near-diffusion-limit",
        "warning",
        "This step is too fast for diffusion to keep the molecules mixed, so it has another rate in Smoldyn.",
        "Give the `--diffusion` in the message, or a smaller `--volume`.",
    )
    SMOLDYN_BIAS_TOO_LARGE = (
        "smoldyn-bias-too-large",
        "warning",
        "No settings were found that keep Smoldyn's own bias within its share of the tolerance.",
        "Measure the error with `validate --cross-check smoldyn`, or give a larger `--diffusion`.",
    )
    LONG_PARTICLE_RUN = (
        "long-particle-run",
        "warning",
        "A run in Smoldyn takes so many time steps and molecules that it is slow.",
        "Give a shorter `--t-end`, or what the message says.",
    )

    # The trial run of a conversion.
    SPEEDS_CHANGED = (
        "speeds-changed",
        "note",
        "The result did badly in a trial run at the usual speeds, so others were chosen.",
        "To get the same speeds again, give the options in the message.",
    )
    SOLVER_STOPS = (
        "solver-stops",
        "warning",
        "An ODE solver gets through the original at its default settings, but not through the result.",
        "Try other solver settings, `--t-end`, or `--exclude` for the fastest reaction.",
    )
    TRIAL_RUN_DIFFERS = (
        "trial-run-differs",
        "warning",
        "The result's ODE differs from the original's in a trial run.",
        "Validate the result.",
    )
    NO_TRIAL_RUN = (
        "no-trial-run",
        "warning",
        "The result was not tried in an ODE solver.",
        "Validate the result, or run it in your own tool.",
    )
    VERY_STIFF = (
        "very-stiff",
        "warning",
        "The result has rates so fast that COPASI's ODE solver may stop.",
        "Give `--levels 3`, a larger `--epsilon`, or `--max-rate`.",
    )

    # How amounts were read as molecules.
    AMOUNTS_READ_AS_MOLECULES = (
        "amounts-read-as-molecules",
        "note",
        "The amounts are whole numbers and were read as molecules, though the file does not say so.",
        "If they are not, give `--molecules`, `--volume` or `--method ode`.",
    )
    SIZE_FROM_UNITS = (
        "size-from-units",
        "note",
        "The numbers of molecules were worked out from the model's own units.",
        "Give `--molecules` or `--volume` for another size.",
    )
    SIZE_FROM_OPTION = (
        "size-from-option",
        "note",
        "The numbers of molecules were worked out from this option.",
        "Check that the size in the message is the one you mean.",
    )
    AMOUNT_ROUNDED = (
        "amount-rounded",
        "note",
        "An initial amount was rounded to a whole number of molecules, by over 1%.",
        "Check that you mean this; a larger size lessens the rounding.",
    )
    NEGATIVE_LAW_RUNS_BACKWARDS = (
        "negative-law-runs-backwards",
        "note",
        "A law can turn negative. In stochastic runs its reaction then fires in the other direction.",
        "If both directions happen at once, write them as two reactions, which have more noise.",
    )
    JUDGED_AS_ODES = (
        "judged-as-odes",
        "note",
        "The ODEs were judged, as rate rules became reactions, or as the amounts could not be simulated as molecules.",
        "Without rate rules, give `--molecules` to compare distributions at another size.",
    )

    # How models were simulated and compared.
    FAST_SPECIES_ELIMINATED = (
        "fast-species-eliminated",
        "note",
        "The fast species were taken out, and the message bounds what that leaves out.",
        "Give `--fast-species keep` to simulate them too.",
    )
    FAST_SPECIES_KEPT = (
        "fast-species-kept",
        "note",
        "The fast species could not be taken out, so the full model was simulated.",
        "Raise `--budget` if that takes too long.",
    )
    INDEPENDENT_RUNS = (
        "independent-runs",
        "note",
        "Weighted runs could not be used, so each model was run by itself, which needs more runs.",
        "Raise `--budget` if there is no verdict.",
    )
    SAMPLED_AFTER_MIXING = (
        "sampled-after-mixing",
        "note",
        "The stationary distributions were sampled from runs, after the original had mixed.",
        "Give `--t-end` if the model has slower changes than the time in the message.",
    )
    TRANSIENT_COMPARED = (
        "transient-compared",
        "note",
        "Reactions stop for good, so the way to the final state was compared as well as that state.",
        "Give `--t-end` to choose the span yourself.",
    )
    GAUSSIANS_CONFIRMED = (
        "gaussians-confirmed",
        "note",
        "Exact runs of the original bear out the Gaussian marginals that were compared.",
        "Give `--method ssa` for a verdict that rests on exact runs alone.",
    )
    GAUSSIANS_UNTESTED = (
        "gaussians-untested",
        "note",
        "No exact runs could be made to test the Gaussian marginals that were compared.",
        "Treat the verdict as an approximation.",
    )
    FALLING_FACTORIALS_AS_POWERS = (
        "falling-factorials-as-powers",
        "note",
        "X*(X-1) was read as X*X in the ODEs, which is its deterministic limit.",
        "Give `--literal` to integrate the laws as written.",
    )
    JOINT_COMPARED_SINGLY = (
        "joint-compared-singly",
        "note",
        "ODEs have no joint marginals, so the species of `--joint` were compared one by one.",
        "Give `--molecules` or `--volume` to compare distributions.",
    )

    # What a validation found beside its verdict.
    REACTION_REMAINS = (
        "reaction-remains",
        "note",
        "This reaction of the converted model is still of higher order, or still not elementary.",
        "`inspect` says why; `--strict` makes it a failure.",
    )
    SMALLER_EPSILON_HELPS = (
        "smaller-epsilon-helps",
        "note",
        "The validation failed, and the rate check shows that a smaller ε lowers the error.",
        "Convert with `--tolerance`, which finds one.",
    )
    LITERAL_SPELLING_DIFFERS = (
        "literal-spelling-differs",
        "note",
        "The validation failed because `--literal` reads X*X as written, while a chain takes X*(X-1).",
        "Leave out `--literal`, or spell both models with `--propensity falling`.",
    )
    BEYOND_STATED_RANGE = (
        "beyond-stated-range",
        "warning",
        "This reaction is used beyond the range in which its rate stays within 1%.",
        "Convert with `--range`, a smaller `--epsilon` or a smaller `--tolerance`.",
    )
    EPSILON_ABOVE_STATED = (
        "epsilon-above-stated",
        "warning",
        "The converted model's ε is larger than the one for which it states its range.",
        "Set ε back, or convert again with that `--epsilon`.",
    )
