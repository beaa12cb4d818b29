"""Guess each account's role, from its name where that tells and from whom it pays where not."""

import re
import unicodedata

import pandas as pd

from pyge_models.standard.choices import ROLES
from pyge_models.standard.flows import GOODS, MARGINS, TAXES

_TAX = (
    r"\b(tax|taxes|taxe|vat|tva|iva|dut(y|ies)|subsid\w*|impots?|impuestos?|impostos?|"
    r"\w*steuern?)\b"
)
_USUAL = {"household", "government", "saving", "world"}
_INSTITUTIONS = {*_USUAL, "enterprise", "stocks"}

#: For each role: codes that mean it, and words that suggest it. The first match wins.
_VOCABULARY = {
    "tariff": (
        r"mtax|taxm|tm|trf|tar|imptax|taximp",
        rf"\b(tariffs?|customs|aranceles?|douanes?|zolle?)\b|(?=.*{_TAX}).*\bimport",
    ),
    "export_tax": (r"etax|taxe|te|exptax|taxexp", rf"(?=.*{_TAX}).*\bexport"),
    "direct_tax": (
        r"dtax|ytax|ftax|taxd|taxy|td|dirtax|inctax|instax|factax",
        rf"(?=.*{_TAX}).*\b(direct|income|corporate|personal)",
    ),
    "sales_tax": (
        r"stax|ctax|comtax|vat|vatax|ts|tq",
        rf"\bexcises?\b|(?=.*{_TAX}).*\b(sales|products?\b|commodit|consumption|vat|value added)",
    ),
    "activity_tax": (r"atax|acttax|ptax|itax|idt|ta|ti|tz|tax\w{0,4}", _TAX),
    "domestic_margin": (r"trd|trnsc ?d|trncstd", r"(?=.*\bdomestic).*\b(margins?|transaction)"),
    "import_margin": (r"trm|trnsc ?m|trncstm", r"(?=.*\bimport).*\b(margins?|transaction)"),
    "export_margin": (r"tre|trnsc ?e|trncste", r"(?=.*\bexport).*\b(margins?|transaction)"),
    "margin": (r"trc|mrg|marg|trnsc", r"\b(margins?|marges?|margenes|transaction costs?)\b"),
    "stocks": (r"dstk|stk|vstk|dst", r"\b(stocks?|inventor(y|ies)|existencias|inventarios)\b"),
    "saving": (
        r"s ?i|inv|sav|acc|kap|gfcf|fbcf|capacc?",
        r"\b(savings?|investments?|accumulation|capital (account|formation)|epargne|"
        r"investissements?|ahorro|inversion|poupanca|investimento|investition\w*)\b",
    ),
    "world": (
        r"row|ext|rdm|w|wor",
        r"\b(world|foreign|abroad|external|monde|mundo|exterior|ausland|exports|imports)\b",
    ),
    "government": (
        r"gov|govt|gvt|gob|g|state|etat|staat",
        r"\b(gov|government|gouvernement|gobierno|governo)\b",
    ),
    "household": (
        r"(hh|hhd|hoh|hhld|h)( .*|\d*)|hh\w+",
        r"\b(households?|consumers?|menages?|hogar(es)?|familias|haushalte?|npish)\b",
    ),
    "enterprise": (
        r"ent|firm|corp",
        r"\b(enterprises?|firms?|corporations?|companies|entreprises?|empresas?|unternehmen)\b",
    ),
    "factor": (
        r"f? ?(lab|cap|lnd|land)( .*|\d*)|l|k",
        r"\b(factors?|labou?r|wages?|(un)?skilled|employees|capital|land|surplus|mixed income|"
        r"travail|terre|trabajo|tierra|trabalho|arbeit|kapital|boden)\b",
    ),
}
_PREFIXES = {"activity": r"activit|activid|ativid", "commodity": r"commodit"}


def guess_accounts(sam: pd.DataFrame) -> dict[str, list[str]]:
    """The accounts in each role. Those that give no clue are under "unknown"."""
    sam = sam.rename(index=str, columns=str)
    names = sam.attrs.get("names", {})
    guesser = _Guesser(sam)
    for account in guesser.accounts:
        guesser.read_name(account, _plain(account), _plain(names.get(account, "")))
    guesser.drop_misleading_names()
    guesser.follow_payments()
    guesser.tell_taxes_and_sectors_apart()
    found = {role: guesser.having(role) for role in ROLES}
    found["unknown"] = [each for each in guesser.accounts if each not in guesser.roles]
    return {role: accounts for role, accounts in found.items() if accounts}


def _plain(label: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c)
    )
    return " ".join(re.sub(r"[\W_]", " ", letters.casefold()).split())


class _Guesser:
    def __init__(self, sam: pd.DataFrame) -> None:
        flows = sam[sam.index].to_numpy(float) != 0
        self.payees = {k: set(sam.index[flows[:, n]]) for n, k in enumerate(sam.index)}
        self.payers = {k: set(sam.index[flows[n]]) for n, k in enumerate(sam.index)}
        self.accounts = [k for k in sam.index if self.payees[k] or self.payers[k]]
        self.roles: dict[str, str] = {}

    def having(self, *roles: str) -> list[str]:
        return [account for account in self.accounts if self.roles.get(account) in roles]

    def pays(self, account: str, *roles: str) -> bool:
        return any(self.roles.get(each) in roles for each in self.payees[account] - {account})

    def paid_by(self, account: str, *roles: str) -> bool:
        return any(self.roles.get(each) in roles for each in self.payers[account] - {account})

    def read_name(self, account: str, code: str, name: str) -> None:
        for role, prefix in _PREFIXES.items():
            if re.match(prefix, name or code) and not re.search(_TAX, name or code):
                self.roles[account] = role
                return
        by_code = (role for role, (codes, _) in _VOCABULARY.items() if re.fullmatch(codes, code))
        text = f"{code} {name}"
        by_word = (role for role, (_, words) in _VOCABULARY.items() if re.search(words, text))
        if role := next(by_code, "") or next(by_word, ""):
            self.roles[account] = role

    def drop_misleading_names(self) -> None:
        """Land transport is no factor, and household appliances are no household."""
        # Factors pay no factors, and households buy goods rather than factors.
        suspects = [k for k in self.having("factor") if self.pays(k, "factor")]
        suspects += [k for k in self.having("factor") if self._is_bought_by_households(k)]
        for account in set(suspects):
            del self.roles[account]
        for account in self.having(*TAXES, *MARGINS, *_INSTITUTIONS):
            if self.pays(account, "factor") and self.roles[account] != "world":
                self._doubt(account)
        hiring = {k for k in self.accounts if k not in self.roles and self.pays(k, "factor")}
        makers = hiring | set(self.having("activity"))
        for account in self.having(*_INSTITUTIONS):
            is_supplied = self.payees[account] & makers or self.pays(account, "world")
            if is_supplied and self.payers[account] & makers:
                self._doubt(account)

    def _is_bought_by_households(self, account: str) -> bool:
        is_bought = self.paid_by(account, "household", "saving")
        return is_bought and not self.pays(account, "household", "enterprise")

    def _doubt(self, account: str) -> None:
        role = self.roles[account]
        has_income = self.paid_by(account, "factor", "enterprise", *TAXES)
        is_needed = role in _USUAL and self.having(role) == [account]
        if not has_income and not is_needed:
            del self.roles[account]

    def follow_payments(self) -> None:
        """Apply the surest rule that fits any account, and start again, until none fits."""
        rules = {
            "activity": lambda k: self.pays(k, "factor"),
            "household": lambda k: self.paid_by(k, "factor") and self._buys(k),
            "activity_tax": lambda k: self._pays_only(k, "government"),
            "commodity": lambda k: (
                (
                    self.pays(k, "activity")
                    or (
                        self.pays(k, "world")
                        and self.paid_by(k, "activity", "household", "saving")
                        and not self.pays(k, "household", "enterprise")
                    )
                )
                and not self.paid_by(k, "factor")
            ),
            "factor": lambda k: (
                self.pays(k, "household", "enterprise")
                and self.paid_by(k, "activity")
                and not self._buys(k)
            ),
            "enterprise": lambda k: self.paid_by(k, "factor") and self.pays(k, "household"),
            "margin": lambda k: self.paid_by(k, "commodity") and self._pays_only(k, "commodity"),
            "stocks": lambda k: self.paid_by(k, "saving") and self._buys(k),
            "sector": lambda k: self.paid_by(k, "commodity") and self._buys(k),
        }
        while unknown := [k for k in self.accounts if k not in self.roles]:
            for role, fits in rules.items():
                if found := list(filter(fits, unknown)):
                    self.roles |= dict.fromkeys(found, role)
                    break
            else:
                return

    def _buys(self, account: str) -> bool:
        return self.pays(account, *GOODS)

    def _pays_only(self, account: str, role: str) -> bool:
        return {self.roles.get(each) for each in self.payees[account]} == {role}

    def tell_taxes_and_sectors_apart(self) -> None:
        for account in self.having("activity", "sector"):
            self.roles[account] = "activity" if self.paid_by(account, "commodity") else "sector"
        for account in self.having("activity_tax"):
            if not self.paid_by(account, "activity", "sector"):
                self.roles[account] = (
                    "sales_tax" if self.paid_by(account, "commodity") else "direct_tax"
                )
