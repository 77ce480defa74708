"""What the suppliers charge and hold, over all the purchases of a multi-state problem."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rrap_pymoo.errors import check_choice, check_names
from rrap_pymoo.inputs.multistate import MARKET, Supplier
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.subsystems.multistate import MultiStateParts


class Market:
    """Arrays over purchases: every offer of every slot, in order.

    A `shelf` is one supplier's stock of one version of one subsystem, which all systems share.
    """

    def __init__(self, slots: Sequence[MultiStateParts], suppliers: Sequence[Supplier]) -> None:
        offers = [offer for slot in slots for _, offer in slot.offers]
        if suppliers:
            names = check_names("supplier", (supplier.name for supplier in suppliers))
            for name in {offer.supplier for offer in offers} - {MARKET}:
                check_choice("supplier", name, names)
        by_name = {supplier.name: supplier for supplier in suppliers}
        for offer in offers:
            by_name.setdefault(offer.supplier, Supplier(offer.supplier))
        self.suppliers = list(by_name.values())
        index = {supplier.name: position for position, supplier in enumerate(self.suppliers)}
        self.supplier = np.array([index[offer.supplier] for offer in offers])
        self.unit_price = np.array([offer.unit_price for offer in offers], dtype=float)
        self.order_price = np.array([offer.order_price for offer in offers], dtype=float)
        shelves: dict[tuple[str, int, str], int] = {}
        stock: list[float] = []
        shelf = []
        self.shelf_names: list[str] = []
        for slot in slots:
            for position, offer in slot.offers:
                version = slot.spec.versions[position]
                key = (slot.spec.name, position, offer.supplier)
                if key not in shelves:
                    shelves[key] = len(stock)
                    stock.append(np.inf if offer.stock is None else offer.stock)
                    self.shelf_names.append(
                        f"version {version.name!r} of subsystem {slot.spec.name!r} "
                        f"from supplier {offer.supplier!r}"
                    )
                shelf.append(shelves[key])
        self.shelf, self.stock = np.array(shelf), np.array(stock, dtype=float)
        ones, purchases = np.ones(len(offers)), np.arange(len(offers))
        self.by_shelf = sparse.csr_array((ones, (self.shelf, purchases)))
        self.by_supplier = sparse.csr_array(
            (ones, (self.supplier, purchases)), shape=(len(self.suppliers), len(offers))
        )

    def prices(self, counts: Floats) -> Floats:
        """Return each purchase's price before discount."""
        return counts * self.unit_price + (counts > 0) * self.order_price

    def totals(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return each supplier's total before discount and its factor, (design, supplier)."""
        totals = (self.by_supplier @ self.prices(counts).T).T
        factors = np.ones_like(totals)
        for index, supplier in enumerate(self.suppliers):
            for level in supplier.discounts:
                factors[totals[:, index] >= level.from_total * (1 - ALLOWANCE), index] = (
                    level.factor
                )
        return totals, factors

    def taken(self, counts: Floats) -> Floats:
        """Return how many parts are taken from each shelf, (design, shelf)."""
        return (self.by_shelf @ counts.T).T
