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
