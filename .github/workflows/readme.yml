# Runs the README's commands on each system. This workflow has not run yet.
name: README commands

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  install:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install . pytest hypothesis
      - name: Run the examples of the README and the manual
        run: python -m pytest Testing/test_docs.py
      - name: Filter a file with an accent in its name, alone and in a cohort
        working-directory: ${{ runner.temp }}
        run: |
          python -c "import nibabel, numpy; nibabel.save(nibabel.Nifti1Image(numpy.random.normal(100, 5, (48, 48, 16)), numpy.eye(4)), 'scan.nii.gz')"
          sharpvoxel denoise scan.nii.gz café.nrrd
          sharpvoxel batch 'caf*.nrrd' --output-dir results --method smoothed

  demo:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - if: runner.os == 'Linux'
        run: sudo ./run demo --screenshot demo.png && sudo ./run test
      - if: runner.os == 'macOS'
        run: ./run demo --screenshot demo.png
      - if: runner.os == 'Windows'
        shell: cmd
        run: py -m pip install ".[viewer]" && py -m sharpvoxel demo --screenshot demo.png
      - uses: actions/upload-artifact@v4
        with:
          name: demo-${{ matrix.system }}
          path: demo.png
