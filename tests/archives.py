"""Archives for the tests, built in memory."""

import io
import zipfile

SEDML = """<sedML xmlns="http://sed-ml.org/sed-ml/level1/version3" level="1" version="3">
<listOfModels><model id="m" source="../models/a.xml"/><model id="changed" source="#m"/></listOfModels>
<listOfSimulations><uniformTimeCourse id="s" initialTime="0" outputStartTime="0" outputEndTime="0.25"/>
</listOfSimulations>
<listOfTasks><task id="t" modelReference="changed" simulationReference="s"/></listOfTasks></sedML>"""


def omex(models):
    formats = "http://identifiers.org/combine.specifications/"
    listed = "".join(f'<content location="./{name}" format="{formats}sbml.level-3"/>' for name in models)
    listed += f'<content location="runs/course.xml" format="{formats}sed-ml"/>'
    entries = {"manifest.xml": f'<omexManifest xmlns="{formats}omex-manifest">{listed}</omexManifest>', **models}
    return zipped({**entries, "runs/course.xml": SEDML, "figure.png": b"\x89PNG\0"})


def zipped(entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return buffer.getvalue()


MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'


def target(kind, name, attribute=""):
    path = f"/sbml:sbml/sbml:model/sbml:listOf{kind.title().removesuffix('s')}s/sbml:{kind}[@id='{name}']"
    return path + (f"/@{attribute}" if attribute else "")


def scan(name, ranges, changes, task="t", reset="true"):
    """`changes` pairs a target with the MathML of its value. The first range must be called x."""
    values = "".join(f'<setValue modelReference="m" target="{to}">{MATH.format(to_)}</setValue>' for to, to_ in changes)
    return (
        f'<repeatedTask id="{name}" range="x" resetModel="{reset}"><listOfRanges>{ranges}</listOfRanges>'
        f"<listOfChanges>{values}</listOfChanges>"
        f'<listOfSubTasks><subTask order="1" task="{task}"/></listOfSubTasks></repeatedTask>'
    )


def recording(task, path):
    """The data generator g, which records one target of a task."""
    variable = f'<variable id="v" taskReference="{task}" target="{path}"/>'
    generator = f"<listOfVariables>{variable}</listOfVariables>{MATH.format('<ci>v</ci>')}"
    return f'<listOfDataGenerators><dataGenerator id="g">{generator}</dataGenerator></listOfDataGenerators>'


def experiment(model, changes="", tasks="", t_end=2, outputs="", solver="KISAO:0000019"):
    """An archive whose task t runs the model m."""
    sedml = f"""<?xml version="1.0" encoding="UTF-8"?>
<sedML xmlns="http://sed-ml.org/sed-ml/level1/version3" xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core"
 level="1" version="3"><listOfSimulations>
<uniformTimeCourse id="s" initialTime="0" outputStartTime="0" outputEndTime="{t_end}" numberOfPoints="4">
<algorithm kisaoID="{solver}"/></uniformTimeCourse></listOfSimulations>
<listOfModels><model id="m" language="urn:sedml:language:sbml" source="model.xml">
<listOfChanges>{changes}</listOfChanges></model></listOfModels>
<listOfTasks><task id="t" modelReference="m" simulationReference="s"/>{tasks}</listOfTasks>{outputs}</sedML>"""
    formats = "http://identifiers.org/combine.specifications/"
    manifest = f"""<omexManifest xmlns="{formats}omex-manifest"><content location="." format="{formats}omex"/>
<content location="./model.xml" format="{formats}sbml"/>
<content location="./sim.sedml" format="{formats}sed-ml" master="true"/></omexManifest>"""
    return zipped({"manifest.xml": manifest, "model.xml": model, "sim.sedml": sedml})


def time_course(name="s", start=0, end=2, solver="KISAO:0000019", parameters=""):
    times = f'initialTime="{start}" outputStartTime="{start}" outputEndTime="{end}" numberOfSteps="4"'
    algorithm = f'<algorithm kisaoID="{solver}">{parameters}</algorithm>'
    return f'<uniformTimeCourse id="{name}" {times}>{algorithm}</uniformTimeCourse>'


def sedml_model(name="m", source="model.xml", changes=""):
    return (
        f'<model id="{name}" language="urn:sedml:language:sbml" source="{source}">'
        f"<listOfChanges>{changes}</listOfChanges></model>"
    )


def task(name="t", model="m", simulation="s"):
    return f'<task id="{name}" modelReference="{model}" simulationReference="{simulation}"/>'


def sedml_text(models=None, simulations=None, tasks="", variables="", more=""):
    """A file of Level 1 Version 5 whose task t runs the model m. `variables` go into one data generator."""
    return f"""<sedML xmlns="http://sed-ml.org/sed-ml/level1/version5" level="1" version="5"
 xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core">{more}
<listOfModels>{models or sedml_model()}</listOfModels>
<listOfSimulations>{simulations or time_course()}</listOfSimulations><listOfTasks>{task()}{tasks}</listOfTasks>
<listOfDataGenerators><dataGenerator id="g"><listOfVariables>{variables}</listOfVariables></dataGenerator>
</listOfDataGenerators></sedML>"""
