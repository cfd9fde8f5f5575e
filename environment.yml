# conda env create -f environment.yml, from the root of the repository.
# conda supplies Python; everything else comes from pyproject.toml, at the versions in constraints.txt.
name: stlab
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[lab,tables,test]
