"""A voice circuit or a telephone, worked by the watchstander from a script and a roll call."""

from collections.abc import Sequence

from adapters.spoken import Sentences
from gateway.contract import Adapter, ChannelSettings, Delivery, Line, LineKind, Product, Receipt


class ManualSettings(ChannelSettings):
    caller: str = "the tsunami warning centre"
    """Who is calling. The script says "This is" and then these words."""


class ManualAdapter(Adapter[ManualSettings]):
    """`sent` means that the call is on the roll. Only an answer makes it `acknowledged`."""

    settings_model = ManualSettings
    address_column = "phone"
    exclusive = True
    by_voice = True
    batch_size = 500

    @classmethod
    def preview(cls, settings: ManualSettings, delivery: Delivery) -> str:
        return _script(delivery, settings.caller)

    async def send(self, delivery: Delivery) -> Receipt:
        return (await self.send_batch([delivery]))[0]

    async def send_batch(self, deliveries: Sequence[Delivery]) -> Sequence[Receipt]:
        subject = deliveries[0].product.subject
        self.context.alarm(f"{subject}: read it out on {self.context.channel}, and call the roll")
        return [Receipt(detail="on the roll call")] * len(deliveries)

    def script(self, product: Product) -> str:
        return self.script_for(Delivery(product=product, key=product.id))

    def script_for(self, delivery: Delivery) -> str:
        return _script(delivery, self.settings.caller)


def _script(delivery: Delivery, caller: str) -> str:
    """Each coast is named with its own level, and then with its own action."""
    summary, say = delivery.summary, Sentences(delivery)
    words = say.words
    label = [words["label"].format(label=summary.label)] if summary.label else []
    if summary.announced:
        sender, *said = say.announcement(summary.announced)
        own = [said, [sender]]
    else:
        own = [_sentences(line, delivery, say) for line in summary.own]
    if summary.caution and not own[0][0].startswith(summary.caution):
        own.insert(0, [summary.caution])
    lines = [words["call"].format(caller=caller), *map(" ".join, own)]
    lines += () if summary.announced else say.order()
    lines += [summary.deputy_note] if summary.deputy_note else []
    lines.append(words["issued"].format(time=delivery.product.bulletin.issued))
    lines += [words["late"]] if summary.late else []
    lines += (*say.earthquake(), *map(say.elsewhere, summary.elsewhere))
    lines.append(words["repeat"].format(lead=own[0][0]))
    actual = [" ".join(_sentences(line, delivery, say)) for line in summary.actual]
    real = [words["actual"], *actual] if actual else []
    return "\n".join([*label, *lines, *label, *real, words["roll"]])


def _sentences(line: Line, delivery: Delivery, say: Sentences) -> list[str]:
    if line.kind is LineKind.MESSAGE:
        is_all = len(delivery.summary.own) == 1 and not delivery.summary.actual
        return [(delivery.subject if is_all else delivery.product.subject).rstrip(".") + "."]
    return [say.statement(line), *say.details(line), *say.advice(line)]
