# For `snakemake --software-deployment-method conda`. A test keeps it in step with requirements.txt.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - clarabel==0.11.1
      - fonttools==4.69.1
      - highspy==1.16.1
      - jinja2==3.1.6
      - kmedoids==0.5.5
      - matplotlib==3.11.2
      - numpy==2.4.6
      - pandas==3.1.2
      - pillow==13.0.0
      - piqp==0.7.0
      - pot==0.9.7.post1
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pyomo==6.11.0
      - python-calamine==0.11.0
      - pyyaml==6.0.5
      - rich==15.0.0
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - snakemake==9.27.2
      - typer==0.29.5
      - xlrd==2.0.2
