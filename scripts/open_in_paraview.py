"""Open a run in ParaView at its last frame, with the contour u = 0 ready.

    ANISOPHASE_RUN=runs/quickstart paraview --script=scripts/open_in_paraview.py
    pvpython scripts/open_in_paraview.py runs/quickstart --state run.pvsm --screenshot run.png

It runs in ParaView's own Python, so it does not import anisophase.
"""

import argparse
import os
from pathlib import Path

from paraview import simple


def open_contour(index):
    """The reader, its contour, and the time of the last frame."""
    reader = simple.Xdmf3ReaderT(registrationName=index.parent.name, FileName=[str(index)])
    reader.UpdatePipelineInformation()
    last = max(reader.GetProperty("TimestepValues"), default=0.0)
    reader.UpdatePipeline(last)
    contour = simple.Contour(
        registrationName="u = 0", Input=reader, ContourBy=["POINTS", "u"], Isosurfaces=[0.0]
    )
    contour.UpdatePipeline(last)
    return reader, contour, last


def show(reader, contour, time):
    view = simple.GetActiveViewOrCreate("RenderView")
    animation = simple.GetAnimationScene()
    animation.UpdateAnimationUsingDataTimeSteps()
    animation.AnimationTime = view.ViewTime = time
    field, interface = simple.Show(reader, view), simple.Show(contour, view)
    interface.ColorArrayName = ["POINTS", ""]
    low, high = reader.GetDataInformation().GetBounds()[4:]
    if low == high:
        simple.ColorBy(field, ("POINTS", "u"))
        simple.GetColorTransferFunction("u").RescaleTransferFunction(-1.0, 1.0)
        interface.AmbientColor = interface.DiffuseColor = [0.0, 0.0, 0.0]
        interface.LineWidth = 2.0
        view.InteractionMode = "2D"
    else:
        field.SetRepresentationType("Outline")
        interface.DiffuseColor = [0.36, 0.61, 0.84]
        view.CameraPosition, view.CameraViewUp = [0.42, -0.77, 0.48], [0.0, 0.0, 1.0]
    simple.Render(view)
    simple.ResetCamera(view)
    return view


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("folder", nargs="?", default=os.environ.get("ANISOPHASE_RUN", "."), help="a run folder")
    add("--state", metavar="FILE.pvsm", help="save a state, for File > Load State")
    add("--screenshot", metavar="FILE.png", help="save a picture")
    # ParaView's window has a view already, and its arguments are not meant for this script.
    in_window = simple.GetActiveView() is not None
    options = parser.parse_args([] if in_window else None)
    index = Path(options.folder, "solution.xdmf").resolve()
    if not index.is_file():
        message = f"{index} does not exist. Name a run folder, or set ANISOPHASE_RUN to one."
        if in_window:  # exiting would close ParaView
            print(message)
            return
        parser.error(message)
    reader, contour, time = open_contour(index)
    print(f"t = {time:g}: the contour has {contour.GetDataInformation().GetNumberOfCells()} cells")
    if in_window or options.state or options.screenshot:
        view = show(reader, contour, time)
        if options.state:
            simple.SaveState(options.state)
        if options.screenshot:
            simple.SaveScreenshot(options.screenshot, view, ImageResolution=[800, 800])


main()
