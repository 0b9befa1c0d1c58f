import numpy as np

from hmmknock.gwas.data.groups import lead_snps


def test_the_first_of_the_strongest_snps_leads_its_group():
    groups = np.array([0, 0, 0, 1, 2, 1, 2, 3, 3, 4])
    heights = np.array([1, 3, 3 + 1e-9, np.nan, np.nan, 0, np.nan, 300, np.inf, 0])
    assert lead_snps(groups, heights).tolist() == [1, 5, 4, 8, 9]
