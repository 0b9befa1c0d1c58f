#!/usr/bin/env bash
# Installs the peers of benches/speed.py under .peers/, each in its own venv because their pins
# conflict. On Debian, first: apt-get install libarmadillo-dev r-cran-glmnet
# A peer that fails to install is reported as absent by the benchmark.
cd "$(dirname "$0")/../.." || exit 1
for peer in snpknock fastphase adelie; do python3 -m venv ".peers/$peer"; done
.peers/snpknock/bin/pip install 'setuptools<81' wheel Cython numpy &&
  .peers/snpknock/bin/pip install --no-build-isolation SNPknock==0.8.3
# fastphase 2.0.4 fails in `fit`.
.peers/fastphase/bin/pip install 'numpy<2' scipy &&
  .peers/fastphase/bin/pip install --no-deps fastphase==2.0.3
.peers/adelie/bin/pip install 'numpy<2' adelie
