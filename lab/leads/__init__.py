"""From the channels of a file to the leads that are analysed."""

from ischemon.leads.reading import read
from ischemon.leads.selection import Lead, LeadSet, select_leads

__all__ = ["Lead", "LeadSet", "read", "select_leads"]
