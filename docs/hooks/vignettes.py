"""MkDocs hook: run each vignette in a fresh Jupyter kernel, and make a page of it with its outputs."""

import base64
import html
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import jupytext
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[2]
VIGNETTES = ROOT / "vignettes"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source in sorted(VIGNETTES.glob("*.py")):
        notebook = jupytext.read(source)
        obstacle = _obstacle(source)
        if not obstacle:
            execute(notebook, source.name)
        figures: dict[str, bytes] = {}
        blocks = list(_blocks(notebook, source.stem, figures))
        blocks.insert(1, obstacle or f'<p>Open <a href="{source.name}">{source.name}</a> as a notebook.</p>')
        made = {f"{source.stem}.md": "\n\n".join(blocks), **figures}
        for name, content in made.items():
            files.append(File.generated(config, f"vignettes/{name}", content=content))
    for source in [*VIGNETTES.glob("*.py"), *VIGNETTES.glob("*.R")]:
        files.append(File.generated(config, f"vignettes/{source.name}", abs_src_path=str(source)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Links are written to work in a checkout; in the site a vignette is a page beside the others."""
    markdown = re.sub(r"\]\(\.\./(vignettes/\w+)\.py\)", r"](\1.md)", markdown)
    return re.sub(r"\]\((\d_\w+)\.py\)", r"](\1.md)", markdown).replace("](../docs/", "](../")


def execute(notebook: NotebookNode, name: str) -> None:
    """Fill in the outputs, working in an empty folder with this interpreter and this checkout."""
    with tempfile.TemporaryDirectory() as folder:
        kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":
            # Socket files in a private folder, which other users of the machine cannot listen to.
            kernel.transport, kernel.ip = "ipc", f"{folder}/kernel"
        # rpy2 warns if PWD is not the working folder. Progress bars mean nothing on a page.
        env = {**os.environ, "PYTHONPATH": str(ROOT), "PWD": folder, "MORTBRIDGE_PROGRESS": "0"}
        for script in VIGNETTES.glob("*.R"):
            shutil.copy(script, folder)
        client = NotebookClient(notebook, km=kernel, timeout=600, coalesce_streams=True)
        try:
            client.execute(cwd=folder, env=env, cleanup_kc=True)
        except CellExecutionError as error:
            raise PluginError(f"The vignette {name} failed.\n{error}") from error


def _obstacle(source: Path) -> str:
    """Why a vignette cannot run on this machine, if it cannot. With CI set, nothing excuses one."""
    if 'backend="r"' in source.read_text(encoding="utf-8") and not os.environ.get("CI"):
        doctor = subprocess.run([sys.executable, "-m", "mortbridge", "doctor"], cwd=ROOT, capture_output=True)
        if doctor.returncode:
            return "**This page has no outputs, because R was not usable where the manual was built.**"
    return ""


def _blocks(notebook: NotebookNode, stem: str, figures: dict[str, bytes]) -> Iterator[str]:
    section = ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            section = [section, *re.findall(r"^#+ (.*)", cell.source, re.MULTILINE)][-1]
            yield cell.source
            continue
        yield f"```python\n{cell.source}\n```"
        for output in cell.outputs:
            shown = output.get("data", {})
            if "image/png" in shown:
                name = f"{stem}_{len(figures) + 1}.png"
                figures[name] = base64.b64decode(shown["image/png"])
                yield f"![Figure {len(figures)}: {section}]({name})"
            elif "text/html" in shown:
                yield f'<div class="output">{shown["text/html"]}</div>'
            else:
                text = output.get("text") or shown.get("text/plain", "")
                yield f'<div class="output"><pre>{html.escape(text)}</pre></div>'
